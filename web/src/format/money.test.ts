import { expect, test } from "vitest";
import {
  decimal,
  formatBalance,
  formatExact,
  formatMoney,
  formatPrice,
  formatSigned,
  nanos,
  percentOf,
  sum,
} from "./money";

test.each([
  ["0.00", "$0.00"],
  ["0.000000001", "$0.000000001"],
  ["0.000021499", "$0.000021"],
  ["0.00425", "$0.0043"],
  ["0.006", "$0.006"],
  ["0.0123", "$0.012"],
  ["0.0999", "$0.10"],
  ["0.155", "$0.16"],
  ["1.005", "$1.01"],
  ["1234567.894", "$1,234,567.89"],
  ["-0.004", "−$0.004"],
  ["999999999.999999999", "$1,000,000,000.00"],
])("a cost of %s shows as %s", (amount, shown) => {
  expect(formatMoney(amount)).toBe(shown);
});

test.each([
  ["4.999994", "$4.99"],
  ["0.159", "$0.15"],
  ["0.00999", "$0.0099"],
])("a balance of %s is rounded down to %s", (amount, shown) => {
  expect(formatBalance(amount)).toBe(shown);
});

test("prices and entries keep every digit", () => {
  expect(formatExact("999999999.000000001")).toBe("$999,999,999.000000001");
  expect(["20.00", "0.075", "2.50"].map(formatPrice)).toEqual(["$20", "$0.075", "$2.50"]);
  expect(["10.00", "-0.50"].map(formatSigned)).toEqual(["+$10.00", "−$0.50"]);
});

test("sums are exact where a float's are not", () => {
  expect(decimal(sum(["0.10", "0.20"]))).toBe("0.30");
  expect(decimal(sum(["900000000.00", "0.000000001"]))).toBe("900000000.000000001");
});

test("an amount of any size survives the round trip, and never shows as zero", () => {
  for (let value = 1n; value < 10n ** 18n; value = value * 3n + 1n) {
    expect(nanos(decimal(value))).toBe(value);
    expect(nanos(decimal(-value))).toBe(-value);
    expect(formatMoney(value)).toMatch(/[1-9]/);
    expect(formatBalance(value)).toMatch(/[1-9]/);
  }
});

test("a bar is never more than full", () => {
  expect([percentOf(1n, 8n), percentOf(9n, 8n), percentOf(0n, 0n)]).toEqual([12.5, 100, 100]);
});
