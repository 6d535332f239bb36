import { didYouMean } from "../../core/errors/suggest.js";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { isRecord } from "../../core/model/json-parts.js";
import { durationMs } from "../../core/timing/duration.js";

/** Reads one object of the configuration, and names the field of whatever is wrong in it. */
export class OptionReader {
  readonly #path: string;
  readonly #values: Record<string, unknown>;

  /** Without `known`, any key is allowed. */
  constructor(path: string, values: unknown, known?: readonly string[]) {
    // A string is not shown, as it may be a URL with a password.
    if (!isRecord(values)) throw invalid(path, `must be an object, not ${kindOf(values)}`);
    const unknown = known && Object.keys(values).find((key) => !known.includes(key));
    if (known && unknown !== undefined) {
      throw invalid(`${path}.${unknown}`, `is not an option${didYouMean(unknown, known)}`);
    }
    this.#path = path;
    this.#values = values;
  }

  value(key: string): unknown {
    return this.#values[key];
  }

  text(key: string, { mayBeEmpty = false } = {}): string | undefined {
    const value = this.#values[key];
    if (value === undefined || (typeof value === "string" && (value || mayBeEmpty))) return value;
    throw invalid(`${this.#path}.${key}`, `${quote(value)} is not a name`);
  }

  flag(key: string): boolean | undefined {
    const value = this.#values[key];
    if (value === undefined || typeof value === "boolean") return value;
    throw invalid(`${this.#path}.${key}`, `must be true or false, not ${kindOf(value)}`);
  }

  object(key: string): Record<string, unknown> | undefined {
    const value = this.#values[key];
    if (value === undefined || isRecord(value)) return value;
    throw invalid(`${this.#path}.${key}`, `must be an object, not ${kindOf(value)}`);
  }

  /** An empty reader, if the key is missing. */
  nested(key: string): OptionReader {
    return new OptionReader(`${this.#path}.${key}`, this.#values[key] ?? {});
  }

  /** As `text`, but a wrong value is not shown. */
  secret(key: string): string | undefined {
    const value = this.#values[key] ?? undefined;
    if (value === undefined || typeof value === "string") return value;
    throw invalid(`${this.#path}.${key}`, "must be a string");
  }

  milliseconds(key: string, fallback: string): number {
    const field = `${this.#path}.${key}`;
    const length = durationMs(this.#values[key] ?? fallback, field);
    if (length < 1) throw invalid(field, "must be at least 1ms");
    return length;
  }
}

function kindOf(value: unknown): string {
  return typeof value === "string" ? "a string" : quote(value);
}
