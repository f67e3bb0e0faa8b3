import { Group, Text } from "@mantine/core";
import { CircleAlert, CircleCheck, Info, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import type { Tone } from "./Status";
import classes from "./ui.module.css";

const icons = { good: CircleCheck, warning: TriangleAlert, bad: CircleAlert, info: Info, neutral: Info };

/** A banner: what has happened, and what can be done about it. */
export function Notice({ tone = "info", action, children }: { tone?: Tone; action?: ReactNode; children: ReactNode }) {
  const Icon = icons[tone];
  return (
    <div className={classes.notice} data-tone={tone} role={tone === "bad" ? "alert" : "status"}>
      <Group gap="xs" wrap="nowrap" flex="1 1 16rem" miw={0}>
        <Icon size={17} />
        <Text component="div" size="sm" miw={0}>
          {children}
        </Text>
      </Group>
      {action && <Group gap="xs">{action}</Group>}
    </div>
  );
}
