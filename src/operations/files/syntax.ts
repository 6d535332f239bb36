// JSON is YAML too, so one parser reads both, and knows the line of everything.
import { Composer, type CST, Lexer, LineCounter, type ParsedNode, Parser } from "yaml";
import { quote } from "../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../core/model/limits.js";
import { clip, printable } from "../../core/model/text.js";
import { FileError } from "./file-error.js";

/** Words, signs and spaces. The parser holds several hundred bytes for each. */
export const MOST_TOKENS = 2_000_000;
/** Room for the deepest input, inside a schedule, inside the list. */
export const MOST_DEPTH = LIMITS.jsonDepth + 10;

type Position = number | readonly number[] | { offset: number };

export class Syntax {
  readonly text: string;
  /** One for each document. Every scalar is still text: see tree.ts. */
  readonly roots: (ParsedNode | null)[] = [];
  readonly #lines = new LineCounter();
  #first: FileError | undefined;

  constructor(text: string) {
    this.text = text;
    const composer = new Composer({
      schema: "failsafe",
      resolveKnownTags: false,
      merge: false,
      // The library's check takes time in the square of the keys; tree.ts has its own.
      uniqueKeys: false,
    });
    // Left alone, it would collect an Error for each of a million faults.
    Object.assign(composer, {
      onError: (at: Position, code: string, message: string, warning?: boolean) => {
        if (!warning || code === "TAG_RESOLVE_FAILED") this.#stop(offsetOf(at), message);
      },
    });
    for (const { contents, errors } of composer.compose(this.#tokens())) {
      if (errors[0]) this.#stop(errors[0].pos[0], errors[0].message);
      this.roots.push(contents);
    }
  }

  lineOf(offset: number): number {
    return Math.max(1, this.#lines.linePos(offset).line);
  }

  /** Names the slip of the hand on that line if there is one, and otherwise the problem. */
  faultAt(offset: number, problem: string): FileError {
    const line = this.lineOf(offset);
    const start = this.#lines.lineStarts[line - 1] ?? 0;
    const [written = ""] = this.text.slice(start, start + 1_000).split("\n");
    return new FileError(line, slipIn(written) ?? problem);
  }

  #stop(offset: number, message: string): never {
    const problem = `${printable(clip(message, 200))}; mend the file's YAML or JSON syntax here`;
    this.#first ??= this.faultAt(offset, problem);
    throw this.#first;
  }

  *#tokens(): Generator<CST.Token> {
    const parser = new Parser(this.#lines.addNewLine);
    const tooMuch = (problem: string) => new FileError(this.lineOf(parser.offset), problem);
    this.#lines.addNewLine(0);
    let count = 0;
    for (const lexeme of new Lexer().lex(this.text)) {
      if (++count > MOST_TOKENS) throw tooMuch("the file has too many parts by here; split it");
      for (const token of parser.next(lexeme)) {
        if (token.type === "error") this.#stop(token.offset, token.message);
        yield token;
      }
      if (parser.stack.length > MOST_DEPTH) throw tooMuch(TOO_DEEP);
    }
    yield* parser.end();
  }
}

export const TOO_DEEP = `is nested more than ${LIMITS.jsonDepth} levels deep; flatten it`;

function offsetOf(at: Position): number {
  if (typeof at === "number") return at;
  return "offset" in at ? at.offset : (at[0] ?? 0);
}

function slipIn(line: string): string | undefined {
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
