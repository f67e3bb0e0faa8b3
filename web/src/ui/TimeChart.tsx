import { Center, ColorSwatch, Group, Text } from "@mantine/core";
import { lazy, Suspense } from "react";
import { formatMoney } from "../format/money";
import { formatCompact, formatCount } from "../format/numbers";
import type { Period } from "../format/time";
import { type Point, stack } from "./chart-data";
import { Loading } from "./states";

const Bars = lazy(() => import("./Bars"));

interface Props {
  label: string;
  points: Point[];
  period: Period;
  /** How many periods, up to the present one. */
  count: number;
  unit: "money" | "count";
  empty: string;
  height?: number;
}

/** Stacked bars over time. The legend gives each series' total, so the figures are there as text too. */
export function TimeChart({ label, points, period, count, unit, empty, height = 240 }: Props) {
  const { series, bars } = stack(points, period, count);
  if (series.length === 0) {
    return (
      <Center h={height / 2} c="dimmed" ta="center">
        {empty}
      </Center>
    );
  }
  const [format, formatTick] = unit === "money" ? [formatMoney, formatMoney] : [formatCount, formatCompact];
  return (
    <figure aria-label={label} style={{ margin: 0 }}>
      <Suspense fallback={<Loading height={height} />}>
        <Bars label={label} series={series} bars={bars} format={format} formatTick={formatTick} height={height} />
      </Suspense>
      <Group component="figcaption" gap="md" mt="sm" style={{ rowGap: 4 }}>
        {series.map(({ name, color, total }) => (
          <Group key={color} gap={6} wrap="nowrap" maw="100%">
            <ColorSwatch color={color} size={9} withShadow={false} />
            <Text size="xs" truncate>
              {name}
            </Text>
            <Text size="xs" c="dimmed">
              {format(total)}
            </Text>
          </Group>
        ))}
      </Group>
    </figure>
  );
}
