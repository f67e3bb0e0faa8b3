import { Stack } from "@mantine/core";
import type { ReactNode } from "react";
import { CodeBlock } from "../../ui/Copy";
import { SidePanel } from "../../ui/Dialog";
import { Facts } from "../../ui/Facts";

interface Props {
  title: string;
  /** A job's or a mutation's, as JSON. */
  args: string;
  onClose: () => void;
  children: ReactNode;
}

export function Details({ title, args, onClose, children }: Props) {
  return (
    <SidePanel title={title} onClose={onClose}>
      <Stack>
        <Facts>{children}</Facts>
        {args && <CodeBlock label="arguments" code={JSON.stringify(JSON.parse(args), null, 2)} />}
      </Stack>
    </SidePanel>
  );
}
