import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { flagName } from "./flags/flag.js";
import type { Output } from "./output.js";

export const FAILED = 1;
export const BAD_INPUT = 2;

/** The "at …" lines of an error's stack. */
export function framesOf(error: unknown): string[] {
  return error instanceof Error ? (error.stack?.match(/^ +at .*/gm) ?? []) : [];
}

/** Shows an error, naming a field as its flag where it came as one. Gives the exit code. */
export function reportFailure(out: Output, error: unknown, flags: readonly string[] = []): number {
  if (!(error instanceof TidebeatError)) {
    out.failure({ code: "internal", message: messageOf(error) }, framesOf(error));
    return FAILED;
  }
  const { code, field, message } = error;
  const asFlag = field && flags.includes(field) && message.startsWith(`${field}:`) && !out.json;
  out.failure({
    code,
    field,
    message: asFlag ? flagName(field) + message.slice(field.length) : message,
  });
  return code === "invalid" ? BAD_INPUT : FAILED;
}
