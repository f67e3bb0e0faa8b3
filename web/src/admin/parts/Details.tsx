import { Anchor, Drawer, Stack } from "@mantine/core";
import type { ReactNode } from "react";
import { CodeBlock } from "../../ui/Copy";
import { useReturnFocus } from "../../ui/Dialog";
import { Facts } from "../../ui/Facts";

/** The text in a row that opens its details. */
export function DetailsButton({ onClick, children }: { onClick: () => void; children: ReactNode }) {
  return (
    <Anchor component="button" inherit c="inherit" fw={500} ta="left" onClick={onClick}>
      {children}
    </Anchor>
  );
}

interface Props {
  title: string;
  /** A job's or a mutation's, as JSON. */
  args: string;
  onClose: () => void;
  children: ReactNode;
}

export function Details({ title, args, onClose, children }: Props) {
  useReturnFocus();
  return (
    <Drawer opened title={title} onClose={onClose} returnFocus={false} size="32rem">
      <Stack>
        <Facts>{children}</Facts>
        {args && <CodeBlock label="arguments" code={JSON.stringify(JSON.parse(args), null, 2)} />}
      </Stack>
    </Drawer>
  );
}
