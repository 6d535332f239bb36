import {
  type ErrorCode,
  type ErrorDetails,
  TidebeatError,
} from "../../core/errors/tidebeat-error.js";

/** A fault at one place in a schedule file. */
export class FileError extends TidebeatError {
  /** Counted from 1. */
  readonly line: number;

  constructor(
    line: number,
    problem: string,
    details: ErrorDetails = { field: "file" },
    code: ErrorCode = "invalid",
  ) {
    super(code, `line ${line}: ${problem}`, details);
    this.line = line;
  }
}
