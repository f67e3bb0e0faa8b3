import { formatExact } from "../../format/money";
import { inWords } from "../parts/words";

/** With pay as you go alone, past changes to plans stay in the log under other words. */
export function actionName(action: string, hasPlans: boolean): string {
  const name = inWords(action);
  return hasPlans ? name : name.replace(/\bplan\b/, "allowance");
}

/** What a mutation's arguments say at a glance, and the user that it was about. */
export function summarize(json: string): { userId?: string; text: string } {
  const args = JSON.parse(json || "{}");
  const { userId, amount, reason, email, name, id, kind, rpm, suspended, admin, planId } = { ...args, ...args.input };
  const parts = [
    amount && formatExact(amount),
    reason ?? email ?? name ?? id ?? (kind && inWords(`${kind}_keys`)) ?? planId,
    rpm && `${rpm} a minute`,
    suspended !== undefined && (suspended ? "Suspended" : "Reinstated"),
    admin !== undefined && (admin ? "Rights given" : "Rights removed"),
  ];
  return { userId: userId ?? undefined, text: parts.filter(Boolean).join(" · ") };
}
