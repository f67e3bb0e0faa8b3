import { Paper, Stack, Text, Title } from "@mantine/core";
import type { ReactNode } from "react";
import { usePageTitle } from "../../ui/Page";

/** The frame of the pages that come before a sign-in. */
export function SignInCard({ title, footer, children }: { title: string; footer?: ReactNode; children: ReactNode }) {
  usePageTitle(title);
  return (
    <Stack w="100%" maw={400} mx="auto" mt="8vh">
      <Paper withBorder p="xl" shadow="xs">
        <Title order={1} mb="lg">
          {title}
        </Title>
        {children}
      </Paper>
      {footer && (
        <Text size="sm" c="dimmed" ta="center">
          {footer}
        </Text>
      )}
    </Stack>
  );
}
