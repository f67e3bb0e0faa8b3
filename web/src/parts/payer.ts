import type { KeySource } from "../api/generated/graphql";
import { nanos } from "../format/money";

/** Who paid for a request, in a word or two. Empty if no one did. */
export function payerOf(request: { keySource: KeySource; charged: string; allowancePaid: string }): string {
  if (request.keySource === "USER") return "Own key";
  const [byAllowance, byCredits] = [nanos(request.allowancePaid) > 0n, nanos(request.charged) > 0n];
  if (byAllowance) return byCredits ? "Allowance and credits" : "Allowance";
  return byCredits ? "Credits" : "";
}
