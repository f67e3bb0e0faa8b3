import type { ReactNode } from "react";
import classes from "./ui.module.css";

export type Tone = "good" | "warning" | "bad" | "info" | "neutral";

/** A short state, such as "Active". Its colour only repeats its words. */
export function Status({ tone = "neutral", children }: { tone?: Tone; children: ReactNode }) {
  return (
    <span className={classes.status} data-tone={tone}>
      {children}
    </span>
  );
}
