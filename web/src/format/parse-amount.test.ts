import { expect, test } from "vitest";
import { parseAmount } from "./parse-amount";

test.each([
  ["10", "10.00"],
  ["$10", "10.00"],
  [" US$ 10.5 ", "10.50"],
  ["10 usd", "10.00"],
  ["10$", "10.00"],
  ["＄１０．５０", "10.50"],
  ["+10.", "10.00"],
  [".5", "0.50"],
  ["10,50", "10.50"],
  ["0,075", "0.075"],
  ["3.125", "3.125"],
  ["1,000.00", "1000.00"],
  ["1.000,50", "1000.50"],
  ["1\u202f000,50", "1000.50"],
  ["1'000.50", "1000.50"],
  ["1,000,000", "1000000.00"],
  ["1.000.000", "1000000.00"],
  ["0.000000001", "0.000000001"],
  ["999999999.999999999", "999999999.999999999"],
])("%j is %s", (typed, amount) => {
  expect(parseAmount(typed)).toEqual({ amount });
});

test.each([
  ["1,000", "Write 1000 or 1.00."],
  ["$12,500", "Write 12500 or 12.50."],
  ["1.000", "Write 1000 or 1.00."],
  ["", "Enter an amount."],
  ["€10", "US dollars"],
  ["10 EUR", "US dollars"],
  ["-5", "negative"],
  ["0.0000000001", "nine decimal places"],
  ["1000000000.01", "The most is $1,000,000,000."],
  ...["$", ".", "ten", "1e3", "0x10", "10k", "1,00,0", "1.2.3", "10 50", "1,0.5", "--5", "NaN"].map((typed) => [
    typed,
    "such as 10",
  ]),
])("%j is refused with %j", (typed, reason) => {
  expect(parseAmount(typed)).toEqual({ error: expect.stringContaining(reason) });
});

test.each(["-5", "-$5", "$-5", "−5,00"])("%j is negative where that is allowed", (typed) => {
  expect(parseAmount(typed, { allowNegative: true })).toEqual({ amount: "-5.00" });
});
