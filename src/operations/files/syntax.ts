// JSON is YAML too, so one parser reads both, and knows the line of everything.
import {
  Composer,
  type CST,
  type Document,
  Lexer,
  LineCounter,
  type ParsedNode,
  Parser,
} from "yaml";
import { quote } from "../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../core/model/limits.js";
import { clip, printable } from "../../core/model/text.js";
import { FileError } from "./file-error.js";

/** Words, signs and spaces. The parser holds several hundred bytes for each. */
export const MOST_TOKENS = 2_000_000;
/** Room for the deepest input, inside a schedule, inside the list. */
export const MOST_DEPTH = LIMITS.jsonDepth + 10;

export class Syntax {
  readonly text: string;
  /** One for each document. Every scalar is still text: see tree.ts. */
  readonly roots: (ParsedNode | null)[] = [];
  readonly #lines = new LineCounter();
  /** Where the parser gave up. A fault in the documents before that place is reported first. */
  #parserFault: FileError | undefined;

  constructor(text: string) {
    this.text = text;
    const composer = new Composer({
      schema: "failsafe",
      resolveKnownTags: false,
      merge: false,
      // The library's check takes time in the square of the keys; tree.ts has its own.
      uniqueKeys: false,
    });
    // The library makes an Error for each fault. A file can have a million, and recording their
    // stacks would take most of the time and memory.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      for (const document of composer.compose(this.#tokens())) this.#add(document);
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
    if (this.#parserFault) throw this.#parserFault;
  }

  lineOf(offset: number): number {
    return Math.max(1, this.#lines.linePos(offset).line);
  }

  /** An error that names a common typing mistake if that line has one, and otherwise `problem`. */
  faultAt(offset: number, problem: string): FileError {
    const line = this.lineOf(offset);
    const start = this.#lines.lineStarts[line - 1] ?? 0;
    const [written = ""] = this.text.slice(start, start + 1_000).split("\n");
    return new FileError(line, commonMistakeIn(written) ?? problem);
  }

  #add({ contents, errors, warnings }: Document.Parsed): void {
    // The library only warns of an unknown tag, and drops it.
    const fault = errors[0] ?? warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
    if (fault) throw this.#syntaxFault(fault.pos[0], fault.message);
    this.roots.push(contents);
  }

  #syntaxFault(offset: number, message: string): FileError {
    const problem = `${printable(clip(message, 200))}; fix the file's YAML or JSON syntax here`;
    return this.faultAt(offset, problem);
  }

  /** Feeds the parser one token at a time, so that a file over a limit is refused early. */
  *#tokens(): Generator<CST.Token> {
    const parser = new Parser(this.#lines.addNewLine);
    const tooMuch = (problem: string) => new FileError(this.lineOf(parser.offset), problem);
    this.#lines.addNewLine(0);
    let count = 0;
    for (const lexeme of new Lexer().lex(this.text)) {
      if (++count > MOST_TOKENS) throw tooMuch("the file has too many parts by here; split it");
      for (const token of parser.next(lexeme)) {
        if (token.type === "error") {
          this.#parserFault = this.#syntaxFault(token.offset, token.message);
          return;
        }
        yield token;
      }
      if (parser.stack.length > MOST_DEPTH) throw tooMuch(TOO_DEEP);
    }
    yield* parser.end();
  }
}

export const TOO_DEEP = `is nested more than ${LIMITS.jsonDepth} levels deep; flatten it`;

function commonMistakeIn(line: string): string | undefined {
  const [indent = ""] = /^[\s-]*/.exec(line) ?? [];
  const [, key, value] =
    /^([\w-]+): +((?:\*(?![a-z_])|@).*)/i.exec(line.slice(indent.length)) ?? [];
  if (value) {
    const meant = value.replace(/\s#.*/, "").trim();
    return `YAML gives a leading ${value[0]} a meaning of its own; put the value in quotes: ${key}: ${quote(meant)}`;
  }
  if (/[^ \t-]/.test(indent)) return "is indented with no-break spaces; use plain spaces";
  if (/:\u00a0/.test(line)) return "has a no-break space after a colon; use a plain space";
  if (line.startsWith("```")) return "holds a Markdown fence (```); remove it";
  if (/^(\/\/|\/\*)/.test(line.trim())) return "holds a comment, which JSON cannot; remove it";
  if (/^(<{7}|={7}|>{7})/.test(line)) return "holds a merge conflict's marker; resolve it";
  if (/[“”]/.test(line)) return 'holds curly quotes; use straight ones (")';
  // JSON may be indented with tabs, and its lines start with a quote or a bracket.
  if (indent.includes("\t") && !/^["{}[\]]/.test(line.slice(indent.length))) {
    return "is indented with a tab, which YAML does not allow; use spaces";
  }
  return undefined;
}
