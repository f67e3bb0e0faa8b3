import { Alert, Button, Skeleton, Stack, Text } from "@mantine/core";
import type { UseQueryResult } from "@tanstack/react-query";
import { CircleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { messageOf } from "../api/client";

export function Loading({ height = 160 }: { height?: number }) {
  return (
    <Stack role="status" aria-label="Loading" aria-busy h={height} justify="center" gap="sm" p="md">
      <Skeleton height={12} width="40%" />
      <Skeleton height={12} width="85%" />
      <Skeleton height={12} width="65%" />
    </Stack>
  );
}

export function Empty({ title, children, action }: { title: string; children?: ReactNode; action?: ReactNode }) {
  return (
    <Stack align="center" gap={4} px="md" py={40} ta="center">
      <Text fw={600}>{title}</Text>
      {children && (
        <Text size="sm" c="dimmed" maw="28rem">
          {children}
        </Text>
      )}
      {action && <Stack mt="sm">{action}</Stack>}
    </Stack>
  );
}

export function Problem({ children }: { children: ReactNode }) {
  return (
    <Alert color="red" icon={<CircleAlert size={18} />} p="sm">
      {children}
    </Alert>
  );
}

export function Failed({ error, retry }: { error: unknown; retry: () => void }) {
  const action = (
    <Button variant="default" onClick={retry}>
      Try again
    </Button>
  );
  return (
    <div role="alert">
      <Empty title="This could not be loaded" action={action}>
        {messageOf(error)}
      </Empty>
    </div>
  );
}

interface LoadedProps<Data> {
  query: UseQueryResult<Data>;
  height?: number;
  children: (data: Data) => ReactNode;
}

/** Shows a query's loading and error states. A failed refresh leaves the last data in place. */
export function Loaded<Data>({ query, height, children }: LoadedProps<Data>) {
  if (query.data !== undefined) return children(query.data);
  if (query.isError) return <Failed error={query.error} retry={() => query.refetch()} />;
  return <Loading height={height} />;
}
