import type { LedgerEntryKind } from "../api/generated/graphql";

/** TOP_UP as "Top-up". */
export function ledgerKindName(kind: LedgerEntryKind): string {
  return kind.charAt(0) + kind.slice(1).toLowerCase().replaceAll("_", "-");
}
