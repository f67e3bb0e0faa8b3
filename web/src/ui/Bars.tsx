import { Box, ColorSwatch, Group, Paper, Text } from "@mantine/core";
import { useElementSize } from "@mantine/hooks";
import { AxisBottom, AxisLeft } from "@visx/axis";
import { GridRows } from "@visx/grid";
import { scaleBand, scaleLinear, scaleOrdinal } from "@visx/scale";
import { BarStack } from "@visx/shape";
import { type KeyboardEvent, type PointerEvent, useState } from "react";
import { sum } from "../format/money";
import type { Bar, Series } from "./chart-data";
import classes from "./ui.module.css";

interface Props {
  label: string;
  series: Series[];
  bars: Bar[];
  format: (value: bigint) => string;
  formatTick: (value: bigint) => string;
  height: number;
}

const BREAKDOWN_WIDTH = 210;
const tickText = { fill: "var(--mantine-color-dimmed)", fontSize: 11, fontFamily: "inherit" };

/** The chart library's numbers only set heights and ticks. The figures shown come from the exact values. */
export default function Bars({ label, series, bars, format, formatTick, height }: Props) {
  const { ref, width } = useElementSize();
  const [chosen, choose] = useState<number | null>(null);
  const places = bars.map((_, place) => place);
  const last = bars.length - 1;

  const ends = bars.flatMap(({ values }) =>
    [values.filter((v) => v < 0n), values.filter((v) => v > 0n)].map(sum).map(Number),
  );
  const bottom = height - 24;
  const y = scaleLinear({ domain: [Math.min(...ends), Math.max(...ends)], range: [bottom, 8] }).nice(4);
  const ticks = y.ticks(4).filter(Number.isInteger);
  const tickLabel = (tick: unknown) => formatTick(BigInt(Number(tick)));
  const left = 10 + 7 * Math.max(...ticks.map((tick) => tickLabel(tick).length));
  const gap = bars.length > 14 ? 0.28 : 0.55;
  const x = scaleBand({ domain: places, range: [left, width], paddingInner: gap, paddingOuter: gap / 2 });
  const labelEvery = Math.ceil(72 / x.step());
  const hasRoom = (place: number) => (last - place + 0.5) * x.step() > 24;

  const within = (place: number) => Math.min(Math.max(place, 0), last);
  const point = (event: PointerEvent) =>
    choose(within(Math.floor((event.clientX - event.currentTarget.getBoundingClientRect().left - left) / x.step())));
  const step = ({ key }: KeyboardEvent) =>
    choose(within((chosen ?? last) + Number(key === "ArrowRight") - Number(key === "ArrowLeft")));

  const place = within(chosen ?? last);
  const [bar, barLeft] = [bars[place], left + place * x.step()];
  const breakdownLeft = barLeft > width / 2 ? barLeft - BREAKDOWN_WIDTH - 4 : barLeft + x.step() + 4;
  return (
    <div
      ref={ref}
      className={classes.bars}
      style={{ height }}
      role="slider"
      tabIndex={0}
      aria-label={label}
      aria-valuemin={0}
      aria-valuemax={last}
      aria-valuenow={place}
      aria-valuetext={bar && `${bar.label}: ${format(sum(bar.values))}`}
      onPointerDown={point}
      onPointerMove={point}
      onPointerLeave={(event) => event.pointerType === "mouse" && choose(null)}
      onKeyDown={step}
      onFocus={() => choose(place)}
      onBlur={() => choose(null)}
    >
      {width > left && (
        <svg width={width} height={height} aria-hidden="true">
          {chosen !== null && (
            <rect x={barLeft} width={x.step()} y={8} height={bottom - 8} fill="var(--line)" opacity={0.5} />
          )}
          <GridRows scale={y} left={left} width={width - left} tickValues={ticks} stroke="var(--line)" />
          <BarStack
            data={places}
            keys={series.map((_, i) => i)}
            value={(place, i) => Number(bars[place]?.values[i] ?? 0n)}
            offset="diverging"
            x={(place) => place}
            xScale={x}
            yScale={y}
            color={scaleOrdinal({ domain: series.map((_, i) => i), range: series.map(({ color }) => color) })}
          />
          <AxisLeft
            scale={y}
            left={left + 2}
            tickValues={ticks}
            tickFormat={tickLabel}
            tickLabelProps={tickText}
            hideAxisLine
            hideTicks
          />
          <AxisBottom
            scale={x}
            top={bottom - 2}
            tickValues={places.filter((place) => place % labelEvery === 0 && hasRoom(place))}
            tickFormat={(place) => bars[place]?.label}
            tickLabelProps={tickText}
            hideAxisLine
            hideTicks
          />
        </svg>
      )}
      {chosen !== null && bar && (
        <Box pos="absolute" top={0} left={Math.max(Math.min(breakdownLeft, width - BREAKDOWN_WIDTH), 0)}>
          <Breakdown bar={bar} series={series} format={format} />
        </Box>
      )}
    </div>
  );
}

function Breakdown({ bar, series, format }: Pick<Props, "series" | "format"> & { bar: Bar }) {
  return (
    <Paper withBorder shadow="md" p="xs" w={BREAKDOWN_WIDTH}>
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
