// Any error as an RFC 9457 problem.
import { STATUS_CODES } from "node:http";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { z } from "zod";
import { type ErrorCode, TidebeatError } from "../../core/errors/tidebeat-error.js";

const STATUSES = {
  invalid: 400,
  unauthorized: 401,
  forbidden: 403,
  quota_exceeded: 403,
  not_found: 404,
  method_not_allowed: 405,
  already_exists: 409,
  conflict: 409,
  precondition_failed: 412,
  too_large: 413,
  internal: 500,
  unavailable: 503,
  incompatible: 503,
  timeout: 504,
} as const satisfies Record<string, ContentfulStatusCode>;

type ProblemCode = keyof typeof STATUSES;

export const PROBLEM_TYPE = "application/problem+json";

export const problemSchema = z.object({
  type: z.literal("about:blank"),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  code: z.enum(Object.keys(STATUSES) as ProblemCode[]),
  field: z.string().optional().describe("The field at fault."),
  index: z.int().optional().describe("The position of the bad item, in a list."),
});

export type Problem = z.output<typeof problemSchema>;

/** An error that only HTTP has. */
export class HttpError extends Error {
  readonly code: Exclude<ProblemCode, ErrorCode>;
  readonly field: string | undefined;

  constructor(code: HttpError["code"], message: string, field?: string) {
    super(message);
    this.code = code;
    this.field = field;
  }
}

const isOurs = (error: unknown) => error instanceof TidebeatError || error instanceof HttpError;

export function statusOf(error: unknown): ContentfulStatusCode {
  return STATUSES[isOurs(error) ? error.code : "internal"];
}

export function problemOf(error: unknown): Problem {
  const status = statusOf(error);
  const head = { type: "about:blank", title: STATUS_CODES[status] as string, status } as const;
  if (!isOurs(error)) {
    return {
      ...head,
      code: "internal",
      detail: "something went wrong; the server's log says what",
    };
  }
  // These messages name the database's address, and a caller with no key could see them.
  if (status >= 500) {
    const detail = "the database cannot be used just now; try again, and see the server's log";
    return { ...head, code: error.code, detail };
  }
  const index = error instanceof TidebeatError ? error.index : undefined;
  return { ...head, code: error.code, detail: error.message, field: error.field, index };
}
