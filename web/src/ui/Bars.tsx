import "@mantine/charts/styles.css";
import { BarChart } from "@mantine/charts";
import { ColorSwatch, Group, Paper, Text } from "@mantine/core";
import { sum } from "../format/money";
import type { Bar, Series } from "./chart-data";

interface Props {
  label: string;
  series: Series[];
  bars: Bar[];
  format: (value: bigint) => string;
  formatTick: (value: bigint) => string;
  height: number;
}

/** The chart library's numbers only set heights and ticks. The figures shown come from the exact values. */
export default function Bars({ label, series, bars, format, formatTick, height }: Props) {
  const data = bars.map(({ label, values }) => ({
    label,
    ...Object.fromEntries(values.map((v, i) => [`s${i}`, Number(v)])),
  }));
  return (
    <BarChart
      h={height}
      type="stacked"
      data={data}
      dataKey="label"
      series={series.map(({ color }, i) => ({ name: `s${i}`, color }))}
      tickLine="none"
      strokeDasharray="0"
      gridColor="var(--line)"
      maxBarWidth={36}
      barChartProps={{ title: label, barCategoryGap: "18%" }}
      xAxisProps={{ minTickGap: 28 }}
      yAxisProps={{
        width: "auto",
        allowDecimals: false,
        tickFormatter: (tick: number) => formatTick(BigInt(Math.round(tick))),
      }}
      tooltipProps={{
        content: (hovered) => {
          const bar = bars[Number(hovered.activeIndex ?? -1)];
          return bar && <Breakdown bar={bar} series={series} format={format} />;
        },
      }}
    />
  );
}

function Breakdown({ bar, series, format }: Pick<Props, "series" | "format"> & { bar: Bar }) {
  return (
    <Paper withBorder shadow="md" p="xs" miw={180} maw={280} role="status">
      <Group justify="space-between" fw={600} fz="sm">
        <span>{bar.label}</span>
        <span>{format(sum(bar.values))}</span>
      </Group>
      {series.map(({ name, color }, i) => {
        const value = bar.values[i];
        return value ? (
          <Group key={color} gap={6} wrap="nowrap" mt={4}>
            <ColorSwatch color={color} size={9} withShadow={false} />
            <Text size="xs" flex={1} truncate>
              {name}
            </Text>
            <Text size="xs">{format(value)}</Text>
          </Group>
        ) : null;
      })}
    </Paper>
  );
}
