import { DAY } from "../../format/time";
import { invalid } from "../../ui/fields";

const WARNING = 2 * DAY;

export function stateOf({ revokedAt, expiresAt }: { revokedAt?: string | null; expiresAt?: string | null }) {
  if (revokedAt) return "revoked";
  const left = expiresAt ? Date.parse(expiresAt) - Date.now() : Number.POSITIVE_INFINITY;
  return left <= 0 ? "expired" : left < WARNING ? "expiring" : "active";
}

export interface Expiry {
  /** "usual", "never", "date" or a number of days. */
  lifetime: string;
  /** For "date", as a date field gives it. */
  expiresAt: string;
}

export const usualExpiry: Expiry = { lifetime: "usual", expiresAt: "" };

/** Days count from `from`. A date lasts to its end, in the reader's zone. */
export function readExpiry({ lifetime, expiresAt }: Expiry, from = Date.now()) {
  if (lifetime === "usual") return {};
  if (lifetime === "never") return { neverExpires: true };
  const time = lifetime === "date" ? Date.parse(`${expiresAt}T23:59:59`) : from + Number(lifetime) * DAY;
  if (Number.isNaN(time)) throw invalid("expiresAt", "Choose a date.");
  return { expiresAt: new Date(time).toISOString() };
}
