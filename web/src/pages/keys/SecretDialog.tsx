import { Button, Group, Stack, Text } from "@mantine/core";
import type { IssuedFragment } from "../../api/generated/graphql";
import { Snippet } from "../../parts/Snippet";
import { CodeBlock } from "../../ui/Copy";
import { Dialog } from "../../ui/Dialog";

export function SecretDialog({ issued: { key, secret }, onClose }: { issued: IssuedFragment; onClose: () => void }) {
  return (
    <Dialog title="Copy your key" size="lg" onClose={onClose} closeOnEscape={false}>
      <Stack gap="sm">
        <Text size="sm">
          The secret of <b>{key.name}</b> is shown only this once. If it gets lost, rotate the key.
        </Text>
        <CodeBlock label="key" code={secret} />
        <Text size="sm" fw={500} mt="xs">
          {key.kind === "FRIEND" ? "Your friend can try it like this" : "Try it"}
        </Text>
        <Snippet secret={secret} models={key.models} />
        <Group justify="flex-end" mt="xs">
          <Button onClick={onClose}>Done</Button>
        </Group>
      </Stack>
    </Dialog>
  );
}
