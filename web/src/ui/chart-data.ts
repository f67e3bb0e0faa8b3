import { formatPeriod, type Period, periodStart } from "../format/time";

export interface Point {
  /** The start of its period. */
  time: string;
  series: string;
  /** A count, or nano-dollars. */
  value: bigint;
}

export interface Series {
  name: string;
  color: string;
  total: bigint;
}

export interface Bar {
  label: string;
  /** One for each series. */
  values: bigint[];
}

const colors = ["#6366f1", "#14b8a6", "#f59e0b", "#ec4899", "#38bdf8", "#84cc16"];
const otherColor = "#94a3b8";

/** Makes a bar of each of the last periods, empty ones too. The smallest series are joined as "Other". */
export function stack(points: Point[], period: Period, count: number, now = new Date()) {
  const totals = new Map<string, bigint>();
  for (const { series, value } of points) totals.set(series, (totals.get(series) ?? 0n) + value);
  const ranked = [...totals].filter(([, total]) => total !== 0n).sort(([, a], [, b]) => Number(b - a));

  const series: Series[] = ranked
    .slice(0, colors.length)
    .map(([name, total], i) => ({ name, total, color: colors[i] ?? otherColor }));
  const places = new Map(series.map(({ name }, i) => [name, i]));
  if (ranked.length > colors.length) {
    const total = ranked.slice(colors.length).reduce((sum, [, value]) => sum + value, 0n);
    series.push({ name: "Other", color: otherColor, total });
  }

  const bars = new Map<number, Bar>();
  for (let back = count - 1; back >= 0; back--) {
    const start = periodStart(period, back, now);
    bars.set(Date.parse(start), { label: formatPeriod[period](start), values: series.map(() => 0n) });
  }
  for (const point of points) {
    const values = bars.get(Date.parse(point.time))?.values;
    const place = places.get(point.series) ?? colors.length;
    if (values?.[place] !== undefined) values[place] += point.value;
  }
  return { series, bars: [...bars.values()] };
}
