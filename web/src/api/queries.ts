import { keepPreviousData, QueryCache, QueryClient, type UseQueryResult, useQuery } from "@tanstack/react-query";
import { hasCode, type Operation, request } from "./client";

export const sessionKey = ["session"];

export const queryClient: QueryClient = new QueryClient({
  queryCache: new QueryCache({ onError: noticeSignOut }),
  defaultOptions: {
    queries: { networkMode: "always", retry: (failures, error) => failures < 1 && hasCode(error, "UNAVAILABLE") },
    mutations: { networkMode: "always" },
  },
});

/** A sign-in can expire or be revoked at any time. Reading the session again leads to the sign-in page. */
export function noticeSignOut(error: unknown) {
  if (hasCode(error, "UNAUTHENTICATED")) void queryClient.invalidateQueries({ queryKey: sessionKey });
}

/** Reads again what is on screen. It ends when the new data is there. */
export function refresh(): Promise<void> {
  return queryClient.invalidateQueries();
}

interface Options<Result> {
  enabled?: boolean;
  /** Milliseconds until the next read, or false for none. */
  poll?: (data: Result | undefined) => number | false;
  /** Shows the last result while other variables load, as a filter or a next page should. */
  keepPrevious?: boolean;
}

export function useGraph<Result, Variables>(
  operation: Operation<Result, Variables>,
  variables: NoInfer<Variables>,
  { enabled, poll, keepPrevious }: Options<NoInfer<Result>> = {},
): UseQueryResult<Result> {
  return useQuery<Result>({
    queryKey: [operation.toString(), variables],
    queryFn: () => request(operation, variables),
    enabled,
    refetchInterval: poll && ((query) => poll(query.state.data)),
    placeholderData: keepPrevious ? keepPreviousData : undefined,
  });
}

/** Runs a mutation, then refreshes what is on screen. No cache keeps its variables or its result, which may be secret. */
export async function mutate<Result, Variables>(
  operation: Operation<Result, Variables>,
  variables: NoInfer<Variables>,
): Promise<Result> {
  try {
    const result = await request(operation, variables);
    await refresh();
    return result;
  } catch (error) {
    noticeSignOut(error);
    throw error;
  }
}
