import { periodStart } from "../../format/time";
import { ranges } from "../../parts/ranges";
import { oneOf } from "../../ui/Choice";
import { useUrlState } from "../../ui/url-state";
import { Filter } from "./controls";

/** The period that the page's URL names. */
export function useRange() {
  const [url, setUrl] = useUrlState({ range: "30d" });
  const id = oneOf(ranges, url.range, "30d");
  const { period, count } = ranges[id];
  return { id, period, count, from: periodStart(period, count - 1), choose: (range: string) => setUrl({ range }) };
}

export function RangeFilter() {
  const { id, choose } = useRange();
  const options = Object.entries(ranges).map(([value, { label }]) => ({ value, label }));
  return <Filter label="Period" options={options} value={id} onChange={choose} />;
}
