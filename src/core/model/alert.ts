export type AlertKind = "missed" | "failed" | "silent" | "invalid" | "uncertain" | "clock";

/** Something that is wrong from when it is opened until it is resolved. */
export interface Incident {
  kind: AlertKind;
  /** What it is about, within its kind: a schedule's id, as a rule. */
  subject: string;
  tenant: string | null;
  schedule: string | null;
  message: string;
}

/** Raised once when an incident opens, and once when it is over. */
export interface Alert {
  kind: AlertKind;
  status: "firing" | "resolved";
  tenant: string | null;
  schedule: string | null;
  message: string;
  /** When the incident opened. */
  since: Date;
  at: Date;
}
