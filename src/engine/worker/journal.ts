// An attempt's log lines and progress, bounded.
import { format } from "node:util";
import type { LogLine } from "../../core/model/attempt.js";
import { LIMITS } from "../../core/model/limits.js";
import { resultText, textOf } from "../../core/model/outcome-json.js";

export class Journal {
  /** It has changed since it was last written to the database. */
  unsaved = false;
  progress: string | null = null;
  readonly #lines: LogLine[] = [];
  #dropped = 0;

  /** Gives the line's text. Past the limit, the first and the latest lines are kept. */
  add(at: Date, level: LogLine["level"], parts: unknown[]): string {
    const message = detached(textOf(formatted(parts), LIMITS.logLineLength));
    this.#lines.push({ at, level, message });
    if (this.#lines.length >= LIMITS.logLines) {
      this.#lines.splice(LIMITS.logLines / 2, 1);
      this.#dropped++;
    }
    this.unsaved = true;
    return message;
  }

  setProgress(value: unknown): void {
    const text = resultText(value);
    const fits = text === null || text.length <= LIMITS.logLineLength;
    this.progress = fits ? text : JSON.stringify(textOf(value, LIMITS.logLineLength));
    this.unsaved = true;
  }

  get logs(): string | null {
    if (this.#dropped === 0) return this.#lines.length > 0 ? JSON.stringify(this.#lines) : null;
    const half = LIMITS.logLines / 2;
    const gap = {
      at: this.#lines[half]?.at,
      level: "warn",
      message: `… ${this.#dropped} lines left out`,
    };
    return JSON.stringify(this.#lines.toSpliced(half, 0, gap as LogLine));
  }
}

/** V8 may keep the whole of a long text in memory for the sake of a slice of it. */
const detached = (text: string) => Buffer.from(text).toString();

function formatted(parts: unknown[]): string {
  try {
    return format(...parts);
  } catch {
    return "[unreadable]";
  }
}
