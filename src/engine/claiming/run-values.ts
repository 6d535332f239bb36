// Reads the values that limits go by from runs' inputs. Short inputs come with their runs. A long one
// is fetched once, and its values are remembered for as long as claims keep meeting its run.
import { valueAt } from "../../core/model/input-value.js";
import { type Glimpse, readInputs } from "../../core/store/queries/lines.js";
import type { Work } from "../../core/store/sql/work.js";
import type { ValueRule } from "./value-rules.js";

const MOST_REMEMBERED = 20_000;

export class RunValues {
  /** Those met last are last. */
  readonly #remembered = new Map<string, string[]>();

  /**
   * For each run, its value under each of its rules. Unless `all` are needed it fetches one batch of
   * long inputs, and gives undefined for the runs that are left.
   */
  *read(
    runs: readonly Glimpse[],
    rulesOf: (lane: string) => readonly ValueRule[],
    all: boolean,
  ): Work<(string[] | undefined)[]> {
    const valuesIn = (input: string, lane: string) =>
      rulesOf(lane).map(({ steps }) => valueAt(input, steps));
    const keyOf = ({ id, dueAt, lane }: Glimpse) =>
      [id, dueAt, ...rulesOf(lane).map((rule) => rule.id)].join();
    const missing = new Map<string, number>();
    const values = runs.map((run, place) => {
      if (run.input !== null) return valuesIn(run.input, run.lane);
      const known = this.#remembered.get(keyOf(run));
      if (known) return this.#remember(keyOf(run), known);
      missing.set(run.id, place);
      return undefined;
    });
    while (missing.size > 0) {
      const { rows, full } = yield* readInputs([...missing.keys()]);
      for (const { id, input } of rows) {
        const place = missing.get(id) as number;
        const run = runs[place] as Glimpse;
        values[place] = this.#remember(keyOf(run), valuesIn(input, run.lane));
        missing.delete(id);
      }
      if (!full || !all) break;
    }
    return values;
  }

  #remember(key: string, values: string[]): string[] {
    this.#remembered.delete(key);
    this.#remembered.set(key, values);
    if (this.#remembered.size > MOST_REMEMBERED)
      this.#remembered.delete(this.#remembered.keys().next().value as string);
    return values;
  }
}
