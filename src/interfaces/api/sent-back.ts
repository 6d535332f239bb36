// PUT takes back what GET gave, so that a client can read, edit and write.
import { z } from "zod";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";

const IGNORED = z.unknown().optional().meta({ readOnly: true });

/** `schema` is `input` with the read-only fields of `answer`, and `writable` drops those again. */
export function sentBack<Input extends z.ZodObject>(input: Input, answer: z.ZodObject) {
  const readOnly = Object.keys(answer.shape).filter((key) => !(key in input.shape));
  return {
    schema: input.extend(Object.fromEntries(readOnly.map((key) => [key, IGNORED]))) as Input,
    writable: (body: z.output<Input>) =>
      Object.fromEntries(
        Object.entries(body).filter(([key]) => !readOnly.includes(key)),
      ) as z.output<Input>,
  };
}

export function requireSame(field: string, inBody: unknown, inUrl: string): void {
  if (inBody === undefined || inBody === inUrl) return;
  throw invalid(field, `${quote(inBody)} is not the ${quote(inUrl)} of the URL; leave it out`);
}
