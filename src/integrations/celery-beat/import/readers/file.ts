/** Tells the kinds of file apart by their content, since their names say little. */
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { getHeapStatistics } from "node:v8";
import { gunzip } from "node:zlib";
import { redactUrl } from "../../../../core/errors/redact-url.js";
import { invalid, messageOf } from "../../../../core/errors/tidebeat-error.js";
import { decodeInParts } from "../../../../core/model/decode-text.js";
import { forbiddenInJson } from "../../../../core/model/json-parts.js";
import type { BeatSource } from "../beat-entry.js";
import { parseExact } from "../exact-json.js";
import { isBeatRecord, isDumpdata, readDumpdata } from "./dumpdata.js";
import { jsonPieces } from "./json-pieces.js";
import { isMongoEntry, readMongoexport } from "./mongoexport.js";

const MiB = 1024 * 1024;
/** A file's bytes are outside the heap, and it is parsed in pieces. */
const MOST_BYTES = 1024 * MiB;
/** A file's periodic tasks are all held in memory at once, whereas a database is read in pages. */
const MOST_KEPT = Math.floor(getHeapStatistics().heap_size_limit / 2 / MiB) * MiB;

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
  const bytes = await readBytes(path);
  const [start = ""] = textOf(path, bytes);
  if (!/^\s*[[{]/.test(start)) throw invalid("source", `${path} ${whatElse(start.trim())}`);
  if (bytes.length > MOST_KEPT) checkSize(path, bytes);
  const [dumped, others]: [unknown[], string[]] = [[], []];
  let [isDump, isMongo] = [false, false];
  for (const { json, records } of parsePieces(path, bytes)) {
    isDump ||= records.some(isDumpdata);
    isMongo ||= records.some(isMongoEntry);
    for (const record of records) if (isBeatRecord(record)) dumped.push(record);
    if (!isDump && records.length > 0) others.push(json);
  }
  if (isDump || others.length === 0) return readDumpdata(dumped);
  // Here arguments are values, not text, so their digits need the slower parser.
  if (isMongo) return readMongoexport(others.flatMap((json) => parseExact("source", json)));
  throw invalid("source", `${path} is JSON, but neither Django's dumpdata nor a mongoexport`);
}

function* parsePieces(path: string, bytes: Buffer) {
  for (const { json, line } of jsonPieces(textOf(path, bytes))) {
    yield { json, records: [parseAt(`${path}, from line ${line}`, json)].flat() };
  }
}

/** Measures the records without keeping them, to refuse a file before it can fill the heap. */
function checkSize(path: string, bytes: Buffer): void {
  let kept = 0;
  for (const { records } of parsePieces(path, bytes)) {
    kept += JSON.stringify(records.filter((one) => isBeatRecord(one) || !isDumpdata(one))).length;
    if (kept <= MOST_KEPT) continue;
    const mend = "import from the database itself, or raise Node's --max-old-space-size";
    throw invalid("source", `${path} has over ${MOST_KEPT / MiB} MiB of periodic tasks; ${mend}`);
  }
}

const NO_SUCH_FILE = "there is no such file; to import a Python app, write celery:MODULE";

async function readBytes(path: string): Promise<Buffer> {
  let bytes: Buffer;
  try {
    bytes = await buffer(createReadStream(path, { end: MOST_BYTES }));
    if (bytes.length <= MOST_BYTES && bytes[0] === 0x1f && bytes[1] === 0x8b) {
      bytes = await promisify(gunzip)(bytes, { maxOutputLength: MOST_BYTES });
    }
  } catch (error) {
    const code = error instanceof Error && "code" in error ? error.code : undefined;
    if (code === "ERR_BUFFER_TOO_LARGE") throw tooLarge(path);
    const problem = code === "ENOENT" ? NO_SUCH_FILE : messageOf(error);
    throw invalid("source", `cannot read ${redactUrl(path)}: ${problem}`);
  }
  if (bytes.length > MOST_BYTES) throw tooLarge(path);
  return bytes;
}

function* textOf(path: string, bytes: Buffer): Generator<string> {
  try {
    yield* decodeInParts(bytes);
  } catch {
    const mend = "on Windows, make the dump with: python -X utf8 manage.py dumpdata";
    throw invalid("source", `${path} is not UTF-8 text or an SQLite database; ${mend}`);
  }
}

function tooLarge(path: string) {
  const mend = "dump only the periodic tasks, or import from the database itself";
  return invalid("source", `${path} is over ${MOST_BYTES / MiB} MiB; ${mend}`);
}

function whatElse(text: string): string {
  if (text === "") return "is empty";
  if (/\b(CREATE TABLE|INSERT INTO)\b/i.test(text)) {
    return "is an SQL dump; load it into a database, and import from there";
  }
  if (/^(<\?xml|- (model|fields):)/.test(text)) return "is not JSON; use dumpdata --format json";
  return "is not JSON or an SQLite database; remove anything that was printed before the dump";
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
