import { Button, Group, Stack, Switch, Text } from "@mantine/core";
import { type ReactNode, useState } from "react";
import { graphql } from "../../api/generated";
import type { OwnKeyFragment } from "../../api/generated/graphql";
import { mutate } from "../../api/queries";
import { providerName } from "../../format/providers";
import { formatRelative } from "../../format/time";
import { KeyTestBadge } from "../../parts/KeyTestBadge";
import { Confirm } from "../../ui/Dialog";
import { Fact, Facts } from "../../ui/Facts";
import { Section } from "../../ui/Section";
import { useAction } from "../../ui/toast";
import { OwnKeyDialog, saveOwnKey } from "./OwnKeyDialog";

graphql(`
  fragment OwnKey on ProviderConfig { provider maskedKey apiBase isActive status statusMessage testedAt }
`);

const testMutation = graphql(`
  mutation TestOwnKey($provider: ID!) { testProviderConfig(provider: $provider) { status } }
`);

const deleteMutation = graphql(`
  mutation DeleteOwnKey($provider: ID!) { deleteProviderConfig(provider: $provider) }
`);

interface Props {
  provider: string;
  ownKey: OwnKeyFragment | undefined;
  fallback: ReactNode;
}

export function ProviderCard({ provider, ownKey, fallback }: Props) {
  const name = providerName(provider);
  const [dialog, setDialog] = useState<"edit" | "remove" | null>(null);
  const close = () => setDialog(null);
  const test = useAction(() => mutate(testMutation, { provider }));
  const turn = useAction((isActive: boolean) => saveOwnKey({ provider, isActive }));

  const actions = ownKey ? (
    <Switch
      label="Use my key"
      labelPosition="left"
      checked={ownKey.isActive}
      onChange={(event) => turn.isBusy || turn.run(event.currentTarget.checked)}
    />
  ) : (
    <Button size="xs" variant="default" onClick={() => setDialog("edit")}>
      Add key
    </Button>
  );
  return (
    <Section title={name} actions={actions}>
      <Stack gap="sm">
        {ownKey && <KeyFacts {...ownKey} />}
        {!ownKey?.isActive && fallback}
        {ownKey && (
          <Group gap="xs">
            <Button size="xs" variant="default" loading={test.isBusy} onClick={test.run}>
              Test connection
            </Button>
            <Button size="xs" variant="default" onClick={() => setDialog("edit")}>
              Replace
            </Button>
            <Button size="xs" variant="default" onClick={() => setDialog("remove")}>
              Remove
            </Button>
          </Group>
        )}
      </Stack>
      {dialog === "edit" && <OwnKeyDialog provider={provider} apiBase={ownKey?.apiBase ?? ""} onClose={close} />}
      {dialog === "remove" && (
        <Confirm
          title={`Remove your ${name} key?`}
          confirmLabel="Remove key"
          onConfirm={() => mutate(deleteMutation, { provider })}
          onClose={close}
        >
          Calls to {name} then use this server's key, if it has one, and count against your account.
        </Confirm>
      )}
    </Section>
  );
}

function KeyFacts({ maskedKey, apiBase, status, statusMessage, testedAt }: OwnKeyFragment) {
  return (
    <Facts>
      <Fact label="Key">
        <code>{maskedKey}</code>
      </Fact>
      <Fact label="API base">{apiBase ?? "The provider's usual address"}</Fact>
      <Fact label="Status">
        <div aria-live="polite">
          <KeyTestBadge status={status} />{" "}
          <Text span size="xs" c="dimmed">
            {testedAt && status !== "PENDING" && `tested ${formatRelative(testedAt)}`}
          </Text>
          {statusMessage && <div>{statusMessage}</div>}
        </div>
      </Fact>
    </Facts>
  );
}
