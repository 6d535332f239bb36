/** Tells the kinds of file apart by their content, since their names say little. */
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { getHeapStatistics } from "node:v8";
import { gunzip } from "node:zlib";
import { redactUrl } from "../../../../core/errors/redact-url.js";
import { invalid, messageOf } from "../../../../core/errors/tidebeat-error.js";
import { decodeText } from "../../../../core/model/decode-text.js";
import { forbiddenInJson } from "../../../../core/model/json-parts.js";
import type { BeatSource } from "../beat-entry.js";
import { parseExact } from "../exact-json.js";
import { isDumpdata, readDumpdata } from "./dumpdata.js";
import { isMongoEntry, readMongoexport } from "./mongoexport.js";

/**
 * A file is parsed whole, where a database is read in pages. Its text and what is parsed from it
 * may each take two bytes a character, and no string is longer than 512 MiB.
 */
const MOST_MIB = Math.min(500, Math.floor(getHeapStatistics().heap_size_limit / 8 / 2 ** 20));
const MOST_BYTES = MOST_MIB * 1024 * 1024;

const SQLITE_MAGIC = "SQLite format 3\0";

export async function isSqliteFile(path: string): Promise<boolean> {
  const file = await open(path).catch(() => undefined);
  try {
    // Reading from a pipe, such as /dev/stdin, would use up its first bytes.
    if (!file || !(await file.stat()).isFile()) return false;
    const start = await file.read(Buffer.alloc(SQLITE_MAGIC.length));
    return start.buffer.toString("latin1") === SQLITE_MAGIC;
  } finally {
    await file?.close();
  }
}

export async function readExportFile(path: string): Promise<BeatSource> {
  const text = (await readText(path)).trim();
  if (!/^[[{]/.test(text)) throw invalid("source", `${path} ${whatElse(text)}`);
  const pieces = splitDocuments(text);
  const records = pieces.flatMap(({ json, line }) => parseAt(`${path}, from line ${line}`, json));
  if (records.some(isDumpdata) || records.length === 0) return readDumpdata(records);
  if (records.some(isMongoEntry)) {
    // Here arguments are values, not text, so their digits need the slower parser.
    return readMongoexport(pieces.flatMap(({ json }) => parseExact("source", json)));
  }
  throw invalid("source", `${path} is JSON, but neither Django's dumpdata nor a mongoexport`);
}

async function readText(path: string): Promise<string> {
  let bytes: Buffer;
  try {
    bytes = await buffer(createReadStream(path, { end: MOST_BYTES }));
    if (bytes.length <= MOST_BYTES && bytes[0] === 0x1f && bytes[1] === 0x8b) {
      bytes = await promisify(gunzip)(bytes, { maxOutputLength: MOST_BYTES });
    }
  } catch (error) {
    const code = error instanceof Error && "code" in error ? error.code : undefined;
    if (code === "ERR_BUFFER_TOO_LARGE") throw tooLarge(path);
    const problem = code === "ENOENT" ? "there is no such file" : messageOf(error);
    throw invalid("source", `cannot read ${redactUrl(path)}: ${problem}`);
  }
  if (bytes.length > MOST_BYTES) throw tooLarge(path);
  const text = decodeText(bytes);
  if (text !== undefined) return text;
  const mend = "on Windows, make the dump with: python -X utf8 manage.py dumpdata";
  throw invalid("source", `${path} is not UTF-8 text or an SQLite database; ${mend}`);
}

function tooLarge(path: string) {
  const mend = "dump only the periodic tasks, or import from the database itself";
  return invalid(
    "source",
    `${path} is over ${MOST_MIB} MiB, the most that Node's heap can parse; ${mend}`,
  );
}

function whatElse(text: string): string {
  if (text === "") return "is empty";
  if (/\b(CREATE TABLE|INSERT INTO)\b/i.test(text)) {
    return "is an SQL dump; load it into a database, and import from there";
  }
  if (/^(<\?xml|- (model|fields):)/.test(text)) return "is not JSON; use dumpdata --format json";
  return "is not JSON or an SQLite database; remove anything that was printed before the dump";
}

/** One array, or a run of documents, each on a line or spread over several. */
function splitDocuments(text: string): { json: string; line: number }[] {
  if (text.startsWith("[")) return [{ json: text, line: 1 }];
  let line = 1;
  // A line break cannot be inside a string, and `} {` is nowhere inside a document.
  return text.split(/(?=\{)(?<=\}\s*[\r\n][ \t]*)/).map((json) => {
    const piece = { json, line };
    line += json.split("\n").length - 1;
    return piece;
  });
}

function parseAt(place: string, json: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    throw invalid(
      "source",
      `${place}, is not valid JSON: ${forbiddenInJson(json) ?? messageOf(error)}`,
    );
  }
}
