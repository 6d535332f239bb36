import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { decodeText } from "../../core/model/decode-text.js";
import { LIMITS } from "../../core/model/limits.js";
import { FileError } from "./file-error.js";

/** The text of a file, however it was saved: with no byte-order mark, and "\n" for line ends. */
export function decodeFile(source: string | Uint8Array): string {
  if (typeof source !== "string" && !(source instanceof Uint8Array)) {
    throw invalid("file", `${quote(source)} is not a file's content; pass its text or its bytes`);
  }
  const size = Buffer.byteLength(source);
  if (size > LIMITS.fileBytes) {
    throw invalid("file", `is ${size} bytes, over the limit of ${LIMITS.fileBytes}; split it`);
  }
  const decoded = typeof source === "string" ? source : decodeBytes(source);
  // MS-DOS tools end a file with Ctrl-Z.
  const whole = decoded.endsWith("\x1a") ? decoded.slice(0, -1) : decoded;
  const text = whole.replace(/^\ufeff+/, "").replace(/\r+\n?/g, lineEnds);
  const nul = text.indexOf("\0");
  if (nul < 0) return text;
  throw new FileError(
    lineAt(text, nul),
    "holds a NUL: it is not text, or is UTF-16 that was read as UTF-8; save it as UTF-8",
  );
}

/** Converting CRLF a second time leaves CR CR LF, which is still one line end. */
const lineEnds = (run: string) => (run.endsWith("\n") ? "\n" : "\n".repeat(run.length));

function decodeBytes(bytes: Uint8Array): string {
  const text = decodeText(bytes);
  if (text !== undefined) return text;
  // Read leniently, the first bad byte becomes U+FFFD, which shows its line.
  const damaged = Buffer.from(bytes).toString();
  const line = lineAt(damaged, damaged.indexOf("\ufffd"));
  throw new FileError(line, "is not UTF-8 text; save the file as UTF-8");
}

function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = 0; at < offset; at++) if (text[at] === "\n") line++;
  return line;
}
