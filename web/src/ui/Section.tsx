import { Box, Group, Paper, Text, Title } from "@mantine/core";
import { type ReactNode, useId } from "react";
import classes from "./ui.module.css";

interface Props {
  title: string;
  description?: ReactNode;
  actions?: ReactNode;
  /** Lets a table reach the card's edges. */
  flush?: boolean;
  children?: ReactNode;
}

/** A card with a heading. */
export function Section({ title, description, actions, flush, children }: Props) {
  const titleId = useId();
  return (
    <Paper component="section" withBorder aria-labelledby={titleId} miw={0} style={{ overflow: "clip" }}>
      <Group justify="space-between" gap="sm" p="md">
        <Box flex="1 1 10rem" miw={0}>
          <Title order={2} id={titleId}>
            {title}
          </Title>
          {description && (
            <Text component="div" size="sm" c="dimmed" mt={2}>
              {description}
            </Text>
          )}
        </Box>
        {actions && <Group gap="xs">{actions}</Group>}
      </Group>
      {flush ? (
        children
      ) : (
        <Box p="md" pt={0}>
          {children}
        </Box>
      )}
    </Paper>
  );
}

/** Sections in a row, where there is room. */
export function SideBySide({ children }: { children: ReactNode }) {
  return <div className={classes.sideBySide}>{children}</div>;
}
