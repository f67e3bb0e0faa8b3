// An amount is the API's decimal string, or a bigint of nano-dollars. It is never a float.

export type Amount = string | bigint;

export const PLACES = 9;
export const DOLLAR = 10n ** BigInt(PLACES);

export function nanos(amount: Amount): bigint {
  if (typeof amount === "bigint") return amount;
  const [whole = "", fraction = ""] = amount.split(".");
  return BigInt(whole + fraction.padEnd(PLACES, "0"));
}

export function sum(amounts: Amount[]): bigint {
  return amounts.reduce<bigint>((total, amount) => total + nanos(amount), 0n);
}

function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

/** The exact amount as the API takes it, such as "12.50". */
export function decimal(amount: Amount): string {
  const value = nanos(amount);
  const fraction = String(magnitude(value) % DOLLAR).padStart(PLACES, "0");
  return `${value < 0n ? "-" : ""}${magnitude(value) / DOLLAR}.${fraction.replace(/0{1,7}$/, "")}`;
}

/** Every digit, for prices and ledger entries. */
export function formatExact(amount: Amount): string {
  const value = nanos(amount);
  const fraction = decimal(value).split(".")[1];
  return `${value < 0n ? "−" : ""}$${(magnitude(value) / DOLLAR).toLocaleString("en-US")}.${fraction}`;
}

/** Cents from ten cents up. Below that two significant digits, so that no cost shows as $0.00. */
function lastShownUnit(size: bigint): bigint {
  return 10n ** BigInt(Math.min(Math.max(String(size).length - 2, 0), PLACES - 2));
}

function round(value: bigint, direction: "nearest" | "down"): bigint {
  const size = magnitude(value);
  const unit = lastShownUnit(size);
  const rounded = ((direction === "nearest" ? size + unit / 2n : size) / unit) * unit;
  return value < 0n ? -rounded : rounded;
}

export function formatMoney(amount: Amount): string {
  return formatExact(round(nanos(amount), "nearest"));
}

/** Rounds down, so that it never shows more than there is to spend. */
export function formatBalance(amount: Amount): string {
  return formatExact(round(nanos(amount), "down"));
}

export function formatSigned(amount: Amount): string {
  return (nanos(amount) > 0n ? "+" : "") + formatExact(amount);
}

/** Drops the cents of a whole price, as in "$20". */
export function formatPrice(amount: Amount): string {
  return formatExact(amount).replace(/\.00$/, "");
}

/** "$20 a month". */
export function formatRecurring({ amount, interval }: { amount: Amount; interval: string }): string {
  return `${formatPrice(amount)} a ${interval.toLowerCase()}`;
}

/** How full a bar is, from 0 to 100. A limit of zero is full. */
export function percentOf(part: bigint, whole: bigint): number {
  return part >= whole ? 100 : Number((part * 1000n) / whole) / 10;
}
