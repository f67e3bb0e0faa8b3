import { Button } from "@mantine/core";
import { useState } from "react";
import { graphql } from "../../api/generated";
import type { IssuedFragment, KeyKind, OwnedKeyFragment } from "../../api/generated/graphql";
import { mutate, useGraph } from "../../api/queries";
import { useDeployment } from "../../api/session";
import { formatRelative } from "../../format/time";
import { Confirm } from "../../ui/Dialog";
import { Notice } from "../../ui/Notice";
import { Page } from "../../ui/Page";
import { Section } from "../../ui/Section";
import { Empty, Loaded } from "../../ui/states";
import { toast } from "../../ui/toast";
import { stateOf } from "./expiry";
import { CreateKeyDialog, EditKeyDialog, ExtendKeyDialog } from "./KeyDialogs";
import { type KeyAction, KeyTable } from "./KeyTable";
import { SecretDialog } from "./SecretDialog";

const keysQuery = graphql(`
  query OwnedKeys($forFriends: Boolean!) {
    me {
      apiKeys @skip(if: $forFriends) { ...OwnedKey }
      friendKeys @include(if: $forFriends) { ...OwnedKey }
    }
  }
`);

const rotateMutation = graphql(`
  mutation RotateOwnedKey($id: ID!) { rotateKey(id: $id) { ...Issued } }
`);

const revokeMutation = graphql(`
  mutation RevokeOwnedKey($id: ID!) { revokeKey(id: $id) { id } }
`);

export type Task =
  { action: "create" } | { action: "show"; issued: IssuedFragment } | { action: KeyAction; key: OwnedKeyFragment };

export default function Keys({ kind }: { kind: KeyKind }) {
  const forFriends = kind === "FRIEND";
  const query = useGraph(keysQuery, { forFriends }, { poll: () => 5000 });
  const keys = query.data?.me?.apiKeys ?? query.data?.me?.friendKeys ?? [];
  const [task, setTask] = useState<Task | null>(null);
  const noun = forFriends ? "friend key" : "key";
  const funds = useDeployment().hasCredits ? "credits" : "quota";

  return (
    <Page
      title={forFriends ? "Friend keys" : "API keys"}
      description={
        forFriends
          ? `Let someone else call models on your ${funds}. They see nothing of your account.`
          : "For your own apps and tools. Any OpenAI or Anthropic client can use one."
      }
      actions={<Button onClick={() => setTask({ action: "create" })}>Create {noun}</Button>}
    >
      {keys
        .filter((key) => stateOf(key) === "expiring")
        .map((key) => (
          <Notice
            key={key.id}
            tone="warning"
            action={
              <Button size="xs" variant="default" onClick={() => setTask({ action: "extend", key })}>
                Extend
              </Button>
            }
          >
            <b>{key.name}</b> expires {key.expiresAt && formatRelative(key.expiresAt)}. Extending it keeps its secret.
          </Notice>
        ))}
      <Section title={`Your ${noun}s`} flush>
        <Loaded query={query}>
          {() => (
            <KeyTable
              keys={keys}
              onAction={(action, key) => setTask({ action, key })}
              empty={<Empty title={`No ${noun}s yet`}>Each can have its own spend limit, models and expiry.</Empty>}
            />
          )}
        </Loaded>
      </Section>
      {task && <TaskDialog key={task.action} kind={kind} task={task} setTask={setTask} />}
    </Page>
  );
}

interface TaskProps {
  kind: KeyKind;
  /** For an admin: whose key. */
  userId?: string;
  task: Task;
  setTask: (change: (task: Task | null) => Task | null) => void;
}

export function TaskDialog({ kind, userId, task, setTask }: TaskProps) {
  // A dialog that has led on to a secret must not close that one too.
  const close = () => setTask((shown) => (shown === task ? null : shown));
  const show = (issued: IssuedFragment) => setTask(() => ({ action: "show", issued }));
  switch (task.action) {
    case "create":
      return <CreateKeyDialog kind={kind} userId={userId} onCreated={show} onClose={close} />;
    case "show":
      return <SecretDialog issued={task.issued} onClose={close} />;
    case "edit":
      return <EditKeyDialog apiKey={task.key} onClose={close} />;
    case "extend":
      return <ExtendKeyDialog apiKey={task.key} onClose={close} />;
    case "rotate":
      return (
        <Confirm
          title={`Rotate ${task.key.name}?`}
          confirmLabel="Rotate key"
          onConfirm={async () => show((await mutate(rotateMutation, { id: task.key.id })).rotateKey)}
          onClose={close}
        >
          Its present secret stops working at once, and you get a new one. Its limits and its spend stay.
        </Confirm>
      );
    case "revoke":
      return (
        <Confirm
          title={`Revoke ${task.key.name}?`}
          confirmLabel="Revoke key"
          onConfirm={() => mutate(revokeMutation, { id: task.key.id }).then(() => toast("Key revoked."))}
          onClose={close}
        >
          It is refused from its next request on. This cannot be undone.
        </Confirm>
      );
  }
}
