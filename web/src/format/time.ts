import { plural } from "./numbers";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

function formatter(options: Intl.DateTimeFormatOptions): (time: string) => string {
  const format = new Intl.DateTimeFormat("en-US", options);
  return (time) => format.format(new Date(time));
}

// Moments are shown in the reader's own zone.
export const formatDate = formatter({ dateStyle: "medium" });
export const formatDateTime = formatter({ dateStyle: "medium", timeStyle: "short" });
export const formatLogTime = formatter({ month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
export const formatFullTime = formatter({ dateStyle: "medium", timeStyle: "long" });

/** "in 3 hours", "2 days ago". */
export function formatRelative(time: string, now = Date.now()): string {
  const ahead = Date.parse(time) - now;
  const distance = Math.abs(ahead);
  if (distance < MINUTE) return ahead > 0 ? "in under a minute" : "just now";
  const [size, unit] = distance < HOUR ? [MINUTE, "minute"] : distance < 2 * DAY ? [HOUR, "hour"] : [DAY, "day"];
  const span = plural(Math.round(distance / size), unit);
  return ahead > 0 ? `in ${span}` : `${span} ago`;
}

/** "0:45", "3:07:09". */
export function formatCountdown(seconds: number): string {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const twoDigits = (part: number) => String(part).padStart(2, "0");
  return `${hours > 0 ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(seconds % 60)}`;
}

// Usage is added up by UTC's hours, days and months, so they are named in UTC.
export type Period = "HOUR" | "DAY" | "MONTH";

export const formatPeriod: Record<Period, (start: string) => string> = {
  HOUR: formatter({ hour: "2-digit", minute: "2-digit", hourCycle: "h23", timeZone: "UTC" }),
  DAY: formatter({ month: "short", day: "numeric", timeZone: "UTC" }),
  MONTH: formatter({ month: "short", year: "numeric", timeZone: "UTC" }),
};

/** When the period began that is `back` periods before the present one. */
export function periodStart(period: Period, back: number, now = new Date()): string {
  const [year, month, day] = [now.getUTCFullYear(), now.getUTCMonth(), now.getUTCDate()];
  const start = {
    HOUR: Date.UTC(year, month, day, now.getUTCHours() - back),
    DAY: Date.UTC(year, month, day - back),
    MONTH: Date.UTC(year, month - back),
  }[period];
  return new Date(start).toISOString();
}
