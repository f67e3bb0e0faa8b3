import { expect, test } from "vitest";
import { stack } from "./chart-data";

const now = new Date("2026-03-01T23:30:00Z");

test("a day without use has an empty bar", () => {
  const { bars } = stack([{ time: "2026-02-27T00:00:00Z", series: "a", value: 5n }], "DAY", 3, now);
  expect(bars).toEqual([
    { label: "Feb 27", values: [5n] },
    { label: "Feb 28", values: [0n] },
    { label: "Mar 1", values: [0n] },
  ]);
});

test("the smallest series are joined, and nothing is lost", () => {
  const points = [1n, 2n, 3n, 4n, 5n, 6n, 7n, 8n].map((value) => ({
    time: "2026-03-01T00:00:00Z",
    series: `m${value}`,
    value,
  }));
  const { series, bars } = stack(points, "MONTH", 1, now);
  expect(series.map(({ name }) => name)).toEqual(["m8", "m7", "m6", "m5", "m4", "m3", "Other"]);
  expect(bars[0]?.values).toEqual([8n, 7n, 6n, 5n, 4n, 3n, 3n]);
});
