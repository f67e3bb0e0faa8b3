import { Anchor, Group } from "@mantine/core";
import { ChevronLeft } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { userPath } from "../paths";

/** The link that names a table's row. */
export function RowLink({ to, children }: { to: string; children: ReactNode }) {
  return (
    <Anchor component={Link} to={to} inherit c="inherit" fw={500} style={{ overflowWrap: "anywhere" }}>
      {children}
    </Anchor>
  );
}

/** An imported account has no address until someone claims it. */
export function nameOf(user: { id: string; email?: string | null }): string {
  return user.email ?? user.id;
}

export function UserLink(user: { id: string; email?: string | null }) {
  // A narrow column breaks an address at its @.
  const [mailbox, ...host] = nameOf(user).split(/(?=@)/);
  return (
    <RowLink to={userPath(user.id)}>
      {mailbox}
      <wbr />
      {host}
    </RowLink>
  );
}

export function BackLink({ to, children }: { to: string; children: ReactNode }) {
  return (
    <Anchor component={Link} to={to} size="sm" display="inline-block" mb={4}>
      <Group component="span" gap={2}>
        <ChevronLeft size={14} />
        {children}
      </Group>
    </Anchor>
  );
}
