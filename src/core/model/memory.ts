// Some answers cannot come in pages: a file as one text, or a list that has no cursor. They may
// take a share of the heap, so a process with more memory accepts more.
import { getHeapStatistics } from "node:v8";
import { invalid, type TidebeatError } from "../errors/tidebeat-error.js";
import { MiB } from "./limits.js";

/** A payload is held several times over: as text, parsed, and again as output. */
const SHARE_OF_HEAP = 1 / 16;

/** Well below the longest string that Node can make. */
const MOST_ON_ANY_HEAP = 400 * MiB;

/** The bytes of payloads that one operation may hold at once. */
export const HELD_BYTES = Math.min(
  MOST_ON_ANY_HEAP,
  Math.floor((getHeapStatistics().heap_size_limit * SHARE_OF_HEAP) / MiB) * MiB,
);

/** `subject` is in the plural. */
export function tooMuchToHold(field: string, subject: string, mend: string): TidebeatError {
  return invalid(
    field,
    `${subject} come to over ${HELD_BYTES / MiB} MiB, more than this process can hold at once; ` +
      `${mend}, or raise Node's --max-old-space-size`,
  );
}
