import { printable } from "../../core/model/text.js";

export interface DoctorCheck {
  name: string;
  /** Only `failing` makes the whole unhealthy. */
  status: "ok" | "warning" | "failing";
  message: string;
  /** Commands for a POSIX shell. */
  mends: string[];
}

export interface DoctorReport {
  ok: boolean;
  checks: DoctorCheck[];
}

export type CheckResult = Omit<DoctorCheck, "name">;

/** The most items that one message lists. */
export const NAMED = 5;

const verdict =
  (status: CheckResult["status"]) =>
  (message: string, mends: readonly string[] = []): CheckResult => ({
    status,
    message: printable(message),
    mends: [...new Set(mends)].slice(0, NAMED),
  });

export const fine = verdict("ok");
export const warning = verdict("warning");
export const failing = verdict("failing");

export function reportOf(verdicts: Record<string, CheckResult>): DoctorReport {
  const checks = Object.entries(verdicts).map(([name, found]) => ({ name, ...found }));
  return { ok: checks.every(({ status }) => status !== "failing"), checks };
}

/** Joins the first few phrases, without repeats. */
export function someOf(clauses: readonly string[]): string {
  const distinct = [...new Set(clauses)];
  return distinct.slice(0, NAMED).join("; ") + (distinct.length > NAMED ? "; and more" : "");
}
