import { useState } from "react";
import { type Operation, request } from "./client";

export interface Connection<Row> {
  nodes: Row[];
  pageInfo: { hasNextPage: boolean; endCursor?: string | null };
}

export interface Pager {
  /** The `after` variable of the page that is shown. */
  after: string | null;
  number: number;
  next: (endCursor: string) => void;
  previous: () => void;
}

/** Walks a list by its cursors, and starts again when `filter` changes. */
export function usePager(filter?: unknown): Pager {
  const list = JSON.stringify(filter);
  const [walk, setWalk] = useState({ list, cursors: [] as string[] });
  if (walk.list !== list) setWalk({ list, cursors: [] });
  const cursors = walk.list === list ? walk.cursors : [];
  return {
    after: cursors.at(-1) ?? null,
    number: cursors.length + 1,
    next: (endCursor) => setWalk({ list, cursors: [...cursors, endCursor] }),
    previous: () => setWalk({ list, cursors: cursors.slice(0, -1) }),
  };
}

/** Reads every page of a list, so that a chart or a total leaves nothing out. */
export async function requestAll<Result, Variables extends { after?: string | null }, Row>(
  operation: Operation<Result, Variables>,
  variables: NoInfer<Variables>,
  pick: (result: Result) => Connection<Row> | undefined,
): Promise<Row[]> {
  const rows: Row[] = [];
  let after: string | null | undefined;
  do {
    const page = pick(await request(operation, { ...variables, after }));
    rows.push(...(page?.nodes ?? []));
    after = page?.pageInfo.hasNextPage ? page.pageInfo.endCursor : null;
  } while (after);
  return rows;
}
