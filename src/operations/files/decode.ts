import { invalid, quote } from "../../core/errors/tidebeat-error.js";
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
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // Which of the old code pages it is cannot be told, and a guess would change names silently.
    const text = new TextDecoder(encoding).decode(bytes);
    throw new FileError(
      lineAt(text, text.indexOf("\ufffd")),
      `is not ${encoding.toUpperCase()} text; save the file as UTF-8`,
    );
  }
}

/** PowerShell's `>` writes UTF-16. Without a mark, the zero half of an ASCII character tells. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? "utf-16be" : "utf-8";
}

function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = 0; at < offset; at++) if (text[at] === "\n") line++;
  return line;
}
