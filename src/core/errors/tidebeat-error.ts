import { recogniseAcrossCopies } from "./across-copies.js";

export type ErrorCode =
  /** The input is wrong; `field` says where. */
  | "invalid"
  | "not_found"
  /** The name, key or host name is taken. */
  | "already_exists"
  /** The thing has changed since it was read, or its state does not allow the operation. */
  | "conflict"
  | "forbidden"
  | "quota_exceeded"
  | "timeout"
  /** The database or a broker cannot be reached, or a package is missing. */
  | "unavailable"
  /** The database's format is not one that this version can use. */
  | "incompatible";

export interface ErrorDetails {
  field?: string | undefined;
  /** The position of the bad item, in an operation on a list. */
  index?: number | undefined;
  cause?: unknown;
}

/** Every error that Tidebeat raises on purpose. */
export class TidebeatError extends Error {
  override name = "TidebeatError";
  readonly code: ErrorCode;
  readonly field: string | undefined;
  readonly index: number | undefined;

  constructor(code: ErrorCode, message: string, { field, index, cause }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.field = field;
    this.index = index;
  }
}

recogniseAcrossCopies(TidebeatError, "TidebeatError");

/** Bad input. The problem names the value and the fix: `"61" is not a minute (0-59)`. */
export function invalid(field: string, problem: string): TidebeatError {
  return new TidebeatError("invalid", `${field}: ${problem}`, { field });
}

export function versionConflict(name: string, actual: number, expected: number): TidebeatError {
  return new TidebeatError(
    "conflict",
    `version: ${quote(name)} is at version ${actual}, not ${expected}: someone else has changed it; ` +
      "read it again, and repeat the edit",
    { field: "version" },
  );
}

/** Gives undefined if `read` refuses its input with one of our errors. Any other error is thrown. */
export function unlessInvalid<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof TidebeatError) return undefined;
    throw error;
  }
}

/** A value as a message shows it: quoted, cut short and free of control characters. */
export function quote(value: unknown): string {
  if (typeof value === "function") return "a function";
  if (value instanceof Date) return Number.isNaN(+value) ? "an invalid Date" : value.toISOString();
  if (Array.isArray(value)) return "a list";
  if (typeof value === "object" && value !== null) return "an object";
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** The text of anything that was thrown. */
export function messageOf(error: unknown): string {
  // A refused connection to a name with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
