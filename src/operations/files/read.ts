// Reads a file's schedules as inputs for the library, and remembers their lines for errors.
import { didYouMean } from "../../core/errors/suggest.js";
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { SPEC_FIELDS } from "../../core/model/schedule-fields.js";
import { decodeFile } from "./decode.js";
import { FileError } from "./file-error.js";
import { readTrees, type Tree } from "./tree.js";
import { fieldValue, isNull, respelled, spellings } from "./values.js";

export interface FileItem {
  input: Record<string, unknown>;
  line: number;
  /** The line of each field. */
  lines: Map<string, number>;
}

const FIELD_KEYS = spellings(SPEC_FIELDS);
const TOP_KEYS = spellings(["schedules"]);
const EXPECTED = 'write "schedules:", and under it each schedule as "- name: …"';

export function readScheduleFile(source: string | Uint8Array): FileItem[] {
  const documents = readTrees(decodeFile(source)).filter((tree) => !isNull(tree));
  // A redirect that failed leaves an empty file, and pruning by it would remove everything.
  if (documents.length === 0) {
    throw new FileError(1, 'the file is empty; to mean no schedules, write "schedules: []"');
  }
  return documents.flatMap(listIn).map(readItem);
}

function listIn(root: Tree): Tree[] {
  if (root.kind === "list") return root.items;
  if (root.kind === "scalar") {
    throw new FileError(root.line, `${quote(root.text)} is not a list of schedules; ${EXPECTED}`);
  }
  const members = respelled(root.members, TOP_KEYS);
  for (const [key, { line }] of members) {
    if (key === "schedules" || key === "$schema" || key.startsWith("x-")) continue;
    const mend = didYouMean(key, ["schedules"]) || `; ${EXPECTED}`;
    throw new FileError(line, `${quote(key)} does not belong at the top of the file${mend}`);
  }
  const list = members.get("schedules");
  if (list?.value.kind === "list") return list.value.items;
  const problem = `there is no list of schedules; ${EXPECTED}, or "schedules: []" for none`;
  throw new FileError(list?.line ?? root.line, problem);
}

function readItem(tree: Tree): FileItem {
  if (tree.kind !== "map") {
    const what = tree.kind === "list" ? "a list" : quote(tree.text);
    throw new FileError(tree.line, `${what} is not a schedule; write "- name: …" and its fields`);
  }
  const item: FileItem = { input: {}, line: tree.line, lines: new Map() };
  const fields = [...respelled(tree.members, FIELD_KEYS)].map(([key, { line, value }]) => {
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
export function atItem(error: unknown, { input, line, lines }: FileItem): unknown {
  if (!(error instanceof TidebeatError) || error instanceof FileError) return error;
  const { code, field, message } = error;
  // An unknown key that is not a plain word is named in quotes.
  const key = [...lines.keys()].find((key) => [key, quote(key)].includes(field ?? ""));
  const at = lines.get(key ?? field?.split(".")[0] ?? "") ?? line;
  const which = typeof input.name === "string" ? `schedule ${quote(input.name)}: ` : "";
  return new FileError(at, which + message, { field, cause: error }, code);
}
