import { SimpleGrid } from "@mantine/core";
import { percentOf } from "../format/money";
import { formatDateTime, formatRelative } from "../format/time";
import { Meter } from "../ui/Meter";
import type { Limit } from "./quota";

export function QuotaMeters({ limits }: { limits: Limit[] }) {
  return (
    <SimpleGrid minColWidth="12.5rem" spacing="xl" verticalSpacing="md">
      {limits.map(({ id, label, used, limit, resetsAt, format }) => (
        <Meter
          key={id}
          label={label}
          percent={percentOf(used, limit)}
          figures={`${format(used)} of ${format(limit)}`}
          note={<span title={formatDateTime(resetsAt)}>Resets {formatRelative(resetsAt)}</span>}
        />
      ))}
    </SimpleGrid>
  );
}
