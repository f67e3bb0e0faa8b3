import { useQuery } from "@tanstack/react-query";
import { graphql } from "../../api/generated";
import type { AdminUsageQuery, UsageDimension, UsageFilter } from "../../api/generated/graphql";
import { requestAll } from "../../api/pages";

const usageQuery = graphql(`
  query AdminUsage($groupBy: [UsageDimension!]!, $filter: UsageFilter!, $after: String) {
    usageSummary(groupBy: $groupBy, filter: $filter, first: 1000, after: $after) {
      nodes {
        periodStart model userId email
        requests inputTokens cacheReadTokens cacheWriteTokens outputTokens
        charged allowancePaid shortfall providerCost
      }
      pageInfo { hasNextPage endCursor }
    }
  }
`);

export type UsageGroup = AdminUsageQuery["usageSummary"]["nodes"][number];

/** Everyone's usage from a time on. */
export function useGlobalUsage(groupBy: UsageDimension[], from: string) {
  const filter: UsageFilter = { from };
  return useQuery({
    queryKey: ["global usage", groupBy, filter],
    queryFn: () => requestAll(usageQuery, { groupBy, filter, after: null }, (data) => data.usageSummary),
  });
}
