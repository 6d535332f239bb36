// An export as one text, which may be longer than the heap. Its parts are kept as bytes, and Node
// keeps a long string outside the heap too if it is made from Latin-1 or UTF-16.
import { constants } from "node:buffer";
import { invalid } from "../../core/errors/tidebeat-error.js";

export class LongText {
  readonly #parts: Buffer[] = [];
  #length = 0;
  #isAscii = true;

  add(text: string): void {
    const bytes = Buffer.from(text);
    this.#parts.push(bytes);
    this.#length += text.length;
    this.#isAscii &&= bytes.length === text.length;
    if (this.#length <= constants.MAX_STRING_LENGTH) return;
    throw invalid(
      "write",
      "the schedules to export come to more than the longest text that Node can make; " +
        "take the file in parts with { write }, or narrow the filter",
    );
  }

  /** Only once: it gives up the parts. */
  toString(): string {
    const encoding = this.#isAscii ? "latin1" : "utf16le";
    const whole = Buffer.alloc(this.#length * (this.#isAscii ? 1 : 2));
    let end = whole.length;
    for (let part = this.#parts.pop(); part; part = this.#parts.pop()) {
      const bytes = this.#isAscii ? part : Buffer.from(part.toString(), encoding);
      end -= bytes.length;
      bytes.copy(whole, end);
    }
    return whole.toString(encoding);
  }
}
