import type { Instant } from "../timing/instant.js";

export const ALERT_KINDS = ["missed", "failed", "silent", "invalid", "uncertain", "clock"] as const;

export type AlertKind = (typeof ALERT_KINDS)[number];

export const ALERT_FORMATS = ["json", "slack", "teams", "discord", "google-chat"] as const;

export type AlertFormat = (typeof ALERT_FORMATS)[number];

/** Something that is wrong from when it is opened until it is resolved. */
export interface Incident {
  kind: AlertKind;
  /** What it is about, within its kind: a schedule's id, as a rule. */
  subject: string;
  tenant: string | null;
  schedule: string | null;
  task?: string | null | undefined;
  message: string;
  /** How many times it has happened. Default: once. */
  count?: number | undefined;
  /** When it last happened. Default: now. */
  lastAt?: Instant | undefined;
  /** The id of the run that failed last. */
  lastRun?: string | null | undefined;
}

/** Raised once when an incident opens, and once when it is over. */
export interface Alert {
  kind: AlertKind;
  status: "firing" | "resolved";
  tenant: string | null;
  /** Null in a `failed` alert about runs that no schedule made. */
  schedule: string | null;
  task: string | null;
  /** Of the latest time that it happened. */
  message: string;
  /** How many times it has happened since the incident opened: for `failed`, how many runs. */
  count: number;
  /** When the incident opened. */
  since: Date;
  /** When this alert was raised. In a list of open incidents, when it last happened. */
  at: Date;
}

/** An alert as it waits for the webhook. The subject tells one incident's alerts from another's. */
export interface WaitingAlert extends Omit<Alert, "since" | "at"> {
  subject?: string;
  since: string;
  at: string;
}
