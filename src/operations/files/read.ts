// Reads a file's schedules as inputs for the library, and remembers their lines for errors.
import { didYouMean } from "../../core/errors/suggest.js";
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { CALENDAR_KEYS } from "../../core/model/calendar.js";
import { SPEC_FIELDS } from "../../core/model/schedule-fields.js";
import { decodeFile } from "./decode.js";
import { FileError } from "./file-error.js";
import { readTrees, type Tree } from "./tree.js";
import { fieldValue, isNull, respelled, spellings } from "./values.js";

export interface FileItem {
  kind: "schedule" | "calendar";
  input: Record<string, unknown>;
  line: number;
  /** The line of each field. */
  lines: Map<string, number>;
}

interface ScheduleFile {
  /** Null for a file that has only calendars, and so says nothing about schedules. */
  schedules: FileItem[] | null;
  calendars: FileItem[];
}

type Lists = Partial<Record<keyof ScheduleFile, Tree[]>>;

const FIELD_KEYS = {
  schedule: spellings(SPEC_FIELDS),
  calendar: spellings(["name", "tenant", ...CALENDAR_KEYS]),
};
const LISTS = ["schedules", "calendars"] as const;
const TOP_KEYS = spellings(LISTS);
const EXPECTED = 'write "schedules:", and under it each schedule as "- name: …"';

export function readScheduleFile(source: string | Uint8Array): ScheduleFile {
  const documents = readTrees(decodeFile(source)).filter((tree) => !isNull(tree));
  // A redirect that failed leaves an empty file, and pruning by it would remove everything.
  if (documents.length === 0) {
    throw new FileError(1, 'the file is empty; to mean no schedules, write "schedules: []"');
  }
  const lists = documents.map(listsIn);
  const itemsOf = (kind: FileItem["kind"]) =>
    lists.flatMap((one) => one[`${kind}s`] ?? []).map((tree) => readItem(kind, tree));
  const hasSchedules = lists.some(({ schedules }) => schedules !== undefined);
  return { schedules: hasSchedules ? itemsOf("schedule") : null, calendars: itemsOf("calendar") };
}

function listsIn(root: Tree): Lists {
  if (root.kind === "list") return { schedules: root.items };
  if (root.kind === "scalar") {
    throw new FileError(root.line, `${quote(root.text)} is not a list of schedules; ${EXPECTED}`);
  }
  const members = respelled(root.members, TOP_KEYS);
  for (const [key, { line }] of members) {
    if (LISTS.some((list) => list === key) || key === "$schema" || key.startsWith("x-")) continue;
    const mend = didYouMean(key, LISTS) || `; ${EXPECTED}`;
    throw new FileError(line, `${quote(key)} does not belong at the top of the file${mend}`);
  }
  const [schedules, calendars] = LISTS.map((key) => members.get(key));
  const lists: Lists = {};
  if (calendars?.value.kind === "list") lists.calendars = calendars.value.items;
  else if (calendars) {
    throw new FileError(calendars.line, 'calendars: is not a list; write each as "- name: …"');
  }
  if (schedules?.value.kind === "list") lists.schedules = schedules.value.items;
  else if (schedules || !calendars) {
    const problem = `there is no list of schedules; ${EXPECTED}, or "schedules: []" for none`;
    throw new FileError(schedules?.line ?? root.line, problem);
  }
  return lists;
}

function readItem(kind: FileItem["kind"], tree: Tree): FileItem {
  if (tree.kind !== "map") {
    const what = tree.kind === "list" ? "a list" : quote(tree.text);
    throw new FileError(tree.line, `${what} is not a ${kind}; write "- name: …" and its fields`);
  }
  const item: FileItem = { kind, input: {}, line: tree.line, lines: new Map() };
  const fields = [...respelled(tree.members, FIELD_KEYS[kind])].map(([key, { line, value }]) => {
    item.lines.set(key, line);
    try {
      return [key, fieldValue(key, value)];
    } catch (error) {
      throw atItem(error, item);
    }
  });
  return { ...item, input: Object.fromEntries(fields) };
}

/** The error, with the line of the field that it is about, or else of the schedule. */
export function atItem(error: unknown, { kind, input, line, lines }: FileItem): unknown {
  if (!(error instanceof TidebeatError) || error instanceof FileError) return error;
  const { code, field, message } = error;
  // An unknown key that is not a plain word is named in quotes.
  const key = [...lines.keys()].find((key) => [key, quote(key)].includes(field ?? ""));
  const at = lines.get(key ?? field?.split(".")[0] ?? "") ?? line;
  const which = typeof input.name === "string" ? `${kind} ${quote(input.name)}: ` : "";
  return new FileError(at, which + message, { field, cause: error }, code);
}
