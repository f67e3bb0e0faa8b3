import { graphql } from "../api/generated";
import type { QuotaUseFragment } from "../api/generated/graphql";
import { formatBalance, formatMoney, nanos } from "../format/money";
import { formatCompact, formatCount } from "../format/numbers";

graphql(`
  fragment QuotaUse on Quota {
    hasAllowance
    dailyTextRequests { used limit resetsAt }
    dailyImageRequests { used limit resetsAt }
    dailyEmbeddingRequests { used limit resetsAt }
    monthlyTokens { used limit resetsAt }
    monthlySpend { used limit resetsAt }
  }
`);

export interface Limit {
  id: Exclude<keyof QuotaUseFragment, "hasAllowance">;
  label: string;
  used: bigint;
  limit: bigint;
  resetsAt: string;
  format: (value: bigint) => string;
  /** Such as "12 text requests today". */
  left: string;
}

const kinds = [
  { id: "monthlySpend", label: "Included usage", unit: "of included usage", format: formatMoney },
  { id: "monthlyTokens", label: "Tokens this month", unit: "tokens this month", format: formatCompact },
  { id: "dailyTextRequests", label: "Text requests today", unit: "text requests today", format: formatCount },
  { id: "dailyImageRequests", label: "Images today", unit: "images today", format: formatCount },
  { id: "dailyEmbeddingRequests", label: "Embeddings today", unit: "embeddings today", format: formatCount },
] as const;

const exact = (value: string | number) => (typeof value === "string" ? nanos(value) : BigInt(value));

/** The limits that are set. */
export function limitsOf(quota: QuotaUseFragment): Limit[] {
  return kinds.flatMap(({ id, label, unit, format }) => {
    const meter = quota[id];
    if (meter.limit == null) return [];
    const [used, limit] = [exact(meter.used), exact(meter.limit)];
    const rest = (id === "monthlySpend" ? formatBalance : format)(used < limit ? limit - used : 0n);
    return { id, label, used, limit, resetsAt: meter.resetsAt, format, left: `${rest} ${unit}` };
  });
}
