// A schedule's version as an ETag. It has the id too, as a name can be removed and used again.
import type { Context } from "hono";
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../core/model/schedule.js";
import { HttpError } from "../http/problem.js";

const tagOf = ({ id, version }: Schedule) => `"${id}.${version}"`;

export function tagged<Found extends Schedule | null>(c: Context, schedule: Found): Found {
  if (schedule) c.header("etag", tagOf(schedule));
  return schedule;
}

/**
 * Checks a request's conditional headers. `write` is given the version to require inside its
 * own transaction, so that of two callers with one ETag only one succeeds.
 */
export async function conditionally<Result>(
  c: Context,
  read: () => Promise<Schedule | null>,
  write: (version: number | undefined) => Promise<Result>,
): Promise<Result> {
  const header = ["If-Match", "If-None-Match"].find((name) => c.req.header(name) !== undefined);
  if (header === undefined) return write(undefined);
  // A proxy that compresses makes an ETag weak, and it still names the version.
  const tags = (c.req.header(header) as string)
    .split(",")
    .map((tag) => tag.trim().replace("W/", ""));
  const current = await read();
  const matches = current !== null && (tags.includes("*") || tags.includes(tagOf(current)));
  const refuse = (why: string) => new HttpError("precondition_failed", `${header}: ${why}`, header);
  if (matches !== (header === "If-Match")) {
    if (!current) throw refuse("there is no such schedule");
    if (matches) throw refuse(`${quote(current.name)} exists already`);
    const advice = "read it again, and repeat the edit";
    throw refuse(`the ETag of ${quote(current.name)} is now ${tagOf(current)}; ${advice}`);
  }
  try {
    return await write(matches && tags.includes("*") ? undefined : (current?.version ?? 0));
  } catch (error) {
    const raced = error instanceof TidebeatError && error.code === "conflict";
    throw raced && error.field === "version" ? refuse(error.message) : error;
  }
}
