// Everything that a command prints passes through here, which is what keeps control characters in
// users' text away from the terminal.
import { styleText } from "node:util";
import { stringifyJson } from "../../core/model/json.js";
import { printable } from "../../core/model/text.js";
import type { Host, Screen } from "./host.js";

export type Style = "bold" | "dim" | "red" | "green" | "yellow" | "cyan";
export type Span = string | { text: string; style: Style | undefined };
export type Line = Span | Span[];

export const styled = (style: Style | undefined, text: string): Span => ({ text, style });

/** One line of JSON, with stored JSON digit for digit. */
export function jsonLine(value: unknown): string {
  // A raw line break or tab can only be space between tokens, and the rest can only be in a string.
  return printable(stringifyJson(value).replace(/[\n\r\t]+/g, " "));
}

class Channel {
  readonly #screen: Screen;
  #written: Promise<unknown> = Promise.resolve();
  error: NodeJS.ErrnoException | undefined;

  constructor(screen: Screen) {
    this.#screen = screen;
    // Without an error listener, a closed pipe would end the process and any scheduler in it.
    screen.on("error", () => {});
  }

  write(text: string): void {
    if (this.error) return;
    this.#written = new Promise((resolve) =>
      this.#screen.write(text, (error) => {
        this.error ??= error ?? undefined;
        resolve(undefined);
      }),
    );
  }

  print(lines: readonly Line[]): void {
    const colours = this.#screen.isTTY && this.#screen.hasColors?.();
    const render = (span: Span) => {
      if (typeof span === "string") return printable(span);
      const text = printable(span.text);
      return colours && span.style ? styleText(span.style, text, { validateStream: false }) : text;
    };
    this.write(lines.map((line) => `${[line].flat().map(render).join("").trimEnd()}\n`).join(""));
  }

  written(): Promise<unknown> {
    return this.#written;
  }
}

/** Data goes to standard output; notes, progress and errors go to standard error. */
export class Output {
  readonly json: boolean;
  readonly #host: Host;
  readonly #data: Channel;
  readonly #notes: Channel;
  #asides: string[] = [];

  constructor(host: Host, json: boolean) {
    this.json = json;
    this.#host = host;
    this.#data = new Channel(host.stdout);
    this.#notes = new Channel(host.stderr);
  }

  /** A command's answer: the value with `--json`, and otherwise the lines. */
  show(value: unknown, lines: () => readonly Line[]): void {
    this.print(this.json ? [jsonLine(value)] : lines());
  }

  print(lines: readonly Line[]): void {
    this.#data.print(lines);
  }

  /** The text of a file, which must reach a file or a pipe unchanged. */
  document(text: string): void {
    if (this.#host.stdout.isTTY) this.print(text.replace(/\n$/, "").split("\n"));
    else this.#data.write(text);
  }

  note(...lines: Line[]): void {
    this.#notes.print(lines);
  }

  /** A note before the outcome is known. With `--json` it waits, as a failure must be all of stderr. */
  aside(text: string): void {
    if (this.json) this.#asides.push(text);
    else this.note(text);
  }

  /** Rewrites the last line of a terminal. An empty text clears it. */
  status(text: string): void {
    if (this.#host.stderr.isTTY) this.#notes.write(`\r\u001b[K${printable(text)}`);
  }

  failure(
    error: { code: string; field?: string | undefined; message: string },
    details: readonly string[] = [],
  ): void {
    this.#asides = [];
    const [first = "", ...rest] = error.message.split("\n");
    if (this.json) this.note(jsonLine({ error }));
    else this.note([styled("red", "error: "), first], ...rest, ...details);
  }

  /** Waits until the reader has taken what was printed. False if it has gone, as `head` does. */
  async isRead(): Promise<boolean> {
    await this.#data.written();
    return this.#data.error === undefined;
  }

  /** False if writing failed. A reader that closed the pipe early is not a failure. */
  async finish(): Promise<boolean> {
    await this.#data.written();
    const { error } = this.#data;
    const lost = error !== undefined && error.code !== "EPIPE";
    if (lost) this.failure({ code: "unavailable", message: `cannot write: ${error.message}` });
    for (const text of this.#asides) this.note(text);
    await this.#notes.written();
    return !lost;
  }
}
