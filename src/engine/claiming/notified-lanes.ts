// A node that has taken all there was, and then hears of one new run in a lane that it knows, needs
// no survey to tell what to take next. Any other news, or a claim that finds nothing, brings one.
import { type Lane, laneMark } from "../../core/store/queries/lanes.js";
import type { KnownSettings } from "../../operations/scope/scope.js";

const MOST_LANES = 1_000;

export interface NotifiedLane extends KnownSettings {
  lane: Lane;
  /** When a survey is due in any case, by `performance.now()`. */
  surveyAt: number;
}

export class NotifiedLanes {
  /** By their marks: those that were open and under no limit. Each has its last known head. */
  readonly #lanes = new Map<string, Lane>();
  #known: KnownSettings | undefined;
  #surveyAt = 0;
  #heard = 0;
  #mark: string | undefined;

  hear(mark: string | undefined): void {
    this.#heard++;
    this.#mark = mark;
  }

  /** Called as each claim begins. Until `rest` is called again, it gives nothing more. */
  take(): NotifiedLane | undefined {
    const [heard, surveyAt, known] = [this.#heard, this.#surveyAt, this.#known];
    [this.#heard, this.#surveyAt] = [0, 0];
    const lane = heard === 1 && this.#mark ? this.#lanes.get(this.#mark) : undefined;
    if (!lane || !known || performance.now() >= surveyAt) return undefined;
    return { lane, surveyAt, revision: known.revision, settings: known.settings };
  }

  /** After a claim that has left nothing in these lanes, or in any other that the node serves. */
  rest(lanes: readonly Lane[], known: KnownSettings, surveyAt: number): void {
    if (known.revision !== this.#known?.revision || this.#lanes.size > MOST_LANES)
      this.#lanes.clear();
    for (const lane of lanes) this.#lanes.set(laneMark(lane), lane);
    [this.#known, this.#surveyAt] = [known, surveyAt];
  }
}
