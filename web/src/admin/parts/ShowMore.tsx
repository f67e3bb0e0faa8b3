import { Group } from "@mantine/core";
import { type ReactNode, useState } from "react";
import { formatCount } from "../../format/numbers";
import { SmallButton } from "./controls";

const STEP = 50;

interface Props<Row> {
  rows: Row[];
  first?: number;
  children: (rows: Row[]) => ReactNode;
}

/** Draws a long list in steps: an imported catalog has thousands of rows. */
export function ShowMore<Row>({ rows, first = STEP, children }: Props<Row>) {
  const [shown, setShown] = useState(first);
  return (
    <>
      {children(rows.slice(0, shown))}
      {rows.length > shown && (
        <Group justify="center" p="xs">
          <SmallButton onClick={() => setShown(shown + STEP)}>Show more of {formatCount(rows.length)}</SmallButton>
        </Group>
      )}
    </>
  );
}
