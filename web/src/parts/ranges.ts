/** The periods that usage is shown for. */
export const ranges = {
  "7d": { label: "Last 7 days", period: "DAY", count: 7 },
  "30d": { label: "Last 30 days", period: "DAY", count: 30 },
  "90d": { label: "Last 90 days", period: "DAY", count: 90 },
  "12m": { label: "Last 12 months", period: "MONTH", count: 12 },
} as const;
