import { Group, Progress, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";

interface Props {
  label: string;
  percent: number;
}

export function Bar({ label, percent }: Props) {
  const color = percent >= 100 ? "red.5" : percent >= 80 ? "yellow.5" : "indigo.5";
  return <Progress value={percent} color={color} size={6} aria-label={label} />;
}

/** A limit and how much of it is used. */
export function Meter({ label, percent, figures, note }: Props & { figures: string; note?: ReactNode }) {
  return (
    <Stack gap={6}>
      <Group justify="space-between" gap={4} fz="sm">
        <span>{label}</span>
        <Text span inherit fw={500}>
          {figures}
        </Text>
      </Group>
      <Bar label={label} percent={percent} />
      {note && (
        <Text size="xs" c="dimmed">
          {note}
        </Text>
      )}
    </Stack>
  );
}
