// What a scheduler does for calendars once a minute: it adds each declared calendar whose tenant
// now exists, and stores further years of each region's holidays.
import type { CalendarInput } from "../../core/model/calendar.js";
import type { CalendarPlace } from "../../core/store/queries/calendars.js";
import { MINUTE } from "../../core/timing/gregorian.js";
import { addDeclaredCalendars } from "../../operations/calendars/declared.js";
import { extendNextRegion } from "../../operations/calendars/extend.js";
import type { Scope } from "../../operations/scope/scope.js";

export class CalendarUpkeep {
  readonly #scope: Scope;
  readonly #declared: readonly CalendarInput[];
  #lastRound = -Infinity;
  #extended: CalendarPlace | undefined;

  constructor(scope: Scope, declared: readonly CalendarInput[] = []) {
    this.#scope = scope;
    this.#declared = declared.filter(({ tenant }) => tenant != null);
  }

  /** Does a small step if one is due, and gives whether there may be another. */
  async step(now: number): Promise<boolean> {
    const after = this.#extended;
    if (!after && Math.abs(now - this.#lastRound) < MINUTE) return false;
    // Noted first, so that a step that fails is not tried again at every turn of the node's chores.
    [this.#lastRound, this.#extended] = [now, undefined];
    if (!after) await addDeclaredCalendars(this.#scope, this.#declared);
    this.#extended = await extendNextRegion(this.#scope, after);
    return this.#extended !== undefined;
  }
}
