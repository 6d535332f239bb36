/**
 * A follower remembers every row and every schedule, so it keeps a long text only as its digest.
 * Two abridged values are equal if the whole ones are. Nothing abridged is ever saved.
 */
import type { ScheduleSpec } from "../../../core/model/schedule-spec.js";
import { lengthOf } from "../../../core/store/sql/columns.js";
import { digestOf } from "../../../operations/schedules/put.js";
import { withMemoKept } from "../import/memo.js";
import type { Translation } from "../import/translate.js";

const LONGEST_KEPT = 500;
const TEXTS = ["args", "input", "headers", "description"] as const;

const wholeSizes = new WeakMap<object, number>();

export const isAbridged = (spec: ScheduleSpec) => wholeSizes.has(spec);

export const wholeSizeOf = (spec: ScheduleSpec | undefined) =>
  spec ? (wholeSizes.get(spec) ?? lengthOf(spec)) : 0;

export function abridge<Spec extends ScheduleSpec>(whole: Spec): Spec {
  const long = TEXTS.filter((key) => (whole[key]?.length ?? 0) > LONGEST_KEPT);
  if (long.length === 0) return whole;
  const short = { ...whole, ...Object.fromEntries(long.map((key) => [key, digestOf(whole[key])])) };
  wholeSizes.set(short, lengthOf(whole) + (whole.description?.length ?? 0));
  return short;
}

export function abridgeRow(row: Translation): Translation {
  const entry = { ...row.entry, args: null, kwargs: null, headers: null, description: null };
  return withMemoKept(row, { entry, spec: abridge(row.spec) });
}
