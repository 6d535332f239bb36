import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import type { RateLimit } from "../../../core/model/work-limit.js";

export function readRate(typed: string, field: string): RateLimit {
  const [, limit, per] = /^(\d+) *\/ *(\S.*)$/.exec(typed) ?? [];
  if (limit && per) return { limit: Number(limit), per: /^[\dP]/.test(per) ? per : `1${per}` };
  throw invalid(field, `${quote(typed)} is not a rate; write it like 100/m or 5/10s`);
}
