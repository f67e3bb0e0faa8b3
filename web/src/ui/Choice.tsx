import { SegmentedControl } from "@mantine/core";
import { optionsOf } from "./controls";

interface Props<Value extends string> {
  label: string;
  /** The text of each value. */
  options: Record<Value, string>;
  value: Value;
  onChange: (value: Value) => void;
}

/** One of a few values, all in view. */
export function Choice<Value extends string>({ label, options, value, onChange }: Props<Value>) {
  return (
    <SegmentedControl
      size="xs"
      aria-label={label}
      data={optionsOf(options)}
      value={value}
      onChange={(chosen) => onChange(chosen as Value)}
    />
  );
}

/** For text from a URL, which may name no option. */
export function oneOf<Value extends string>(options: Record<Value, unknown>, text: string, fallback: NoInfer<Value>) {
  return Object.hasOwn(options, text) ? (text as Value) : fallback;
}
