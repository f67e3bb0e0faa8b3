import { formatCount } from "../../format/numbers";
import { invalid, readOptionalCount } from "../../ui/fields";

const MAX_INT = 2 ** 31 - 1;

/** For GraphQL's Int, whose own refusal of a larger number names no field. */
export function readOptionalInt(field: string, typed: string): number | null {
  const count = readOptionalCount(field, typed);
  if (count !== null && count > MAX_INT) throw invalid(field, "This number is too large.");
  return count;
}

export function readInt(field: string, typed: string): number {
  const count = readOptionalInt(field, typed);
  if (count === null) throw invalid(field, "Enter a whole number.");
  return count;
}

export function readOptionalText(typed: string): string | null {
  return typed.trim() || null;
}

/** A field's first value. */
export function asTyped(value: string | number | null | undefined): string {
  return typeof value === "number" ? formatCount(value) : (value ?? "");
}
