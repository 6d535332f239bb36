import { didYouMean } from "../errors/suggest.js";
import { invalid, quote } from "../errors/tidebeat-error.js";
import { loadAstronomy } from "../loading/on-use.cjs";
import { BoundedCache } from "./bounded-cache.js";
import { parseDuration, spellDuration } from "./duration.js";
import { DAY, MINUTE, SECOND } from "./gregorian.js";
import type { Instant } from "./instant.js";
import type { Timing } from "./instant-set.js";
import type { KindDefinition, TimingSource } from "./source.js";
import { spendSteps } from "./step-budget.js";
import { capitalize } from "./words.js";

interface SolarEvent {
  words: string;
  /** Rising, setting, or 0 at the highest point. */
  direction: 1 | 0 | -1;
  /** Of the sun's centre, in degrees; absent where its upper edge meets the horizon. */
  altitude?: number;
}

const EVENTS = new Map<string, SolarEvent>([
  ["dawn_astronomical", { words: "astronomical dawn", direction: 1, altitude: -18 }],
  ["dawn_nautical", { words: "nautical dawn", direction: 1, altitude: -12 }],
  ["dawn_civil", { words: "civil dawn", direction: 1, altitude: -6 }],
  ["sunrise", { words: "sunrise", direction: 1 }],
  ["solar_noon", { words: "solar noon", direction: 0 }],
  ["sunset", { words: "sunset", direction: -1 }],
  ["dusk_civil", { words: "civil dusk", direction: -1, altitude: -6 }],
  ["dusk_nautical", { words: "nautical dusk", direction: -1, altitude: -12 }],
  ["dusk_astronomical", { words: "astronomical dusk", direction: -1, altitude: -18 }],
]);

export const SOLAR_EVENTS: readonly string[] = [...EVENTS.keys()];

/** Even at a pole the sun passes every one of these altitudes each year. */
const LONGEST_WAIT_DAYS = 370;

const STEPS_PER_DAY_SEARCHED = 300;

type SolarField = "solar" | "latitude" | "longitude" | "shift";

export const SOLAR: KindDefinition<SolarField> = {
  fields: ["solar", "latitude", "longitude", "shift"],
  traits: { atMostDaily: true, tiedToItsDay: true },
  source: solarSource,
};

function solarSource(spec: Partial<Record<SolarField, unknown>>): TimingSource {
  const event = typeof spec.solar === "string" ? EVENTS.get(spec.solar) : undefined;
  if (!event) {
    const mend =
      (typeof spec.solar === "string" && didYouMean(spec.solar, SOLAR_EVENTS)) ||
      `; use one of ${SOLAR_EVENTS.join(", ")}`;
    throw invalid("solar", `${quote(spec.solar)} is not a solar event${mend}`);
  }
  const latitude = checkDegrees(spec.latitude, "latitude", 90);
  const longitude = checkDegrees(spec.longitude, "longitude", 180);
  const shift = parseDuration(spec.shift ?? "0", "shift", { signed: true });
  return {
    instants: new SolarTiming(event, latitude, longitude, Math.ceil(shift / 1000)),
    describe() {
      const lead = `${spellDuration(Math.abs(shift))} ${shift < 0 ? "before" : "after"}`;
      const north = `${Math.abs(latitude)}°${latitude < 0 ? "S" : "N"}`;
      const east = `${Math.abs(longitude)}°${longitude < 0 ? "W" : "E"}`;
      return capitalize(`${shift === 0 ? "at" : lead} ${event.words} at ${north}, ${east}`);
    },
  };
}

function checkDegrees(value: unknown, field: string, limit: number): number {
  if (typeof value === "number" && Math.abs(value) <= limit) return value;
  const problem = value == null ? "a solar timing needs one" : `${quote(value)} is not a ${field}`;
  throw invalid(field, `${problem}; give a number of degrees from -${limit} to ${limit}`);
}

/**
 * Rules out the days of polar night and polar day without a search, by the Astronomical Almanac's
 * short formula for the sun's declination. The margin covers a day's movement, refraction, and the
 * formula's drift far from the year 2000.
 */
function mayHappenOn(day: number, { direction, altitude = -0.83 }: SolarEvent, latitude: number) {
  if (direction === 0) return true;
  const sine = (degrees: number) => Math.sin((degrees * Math.PI) / 180);
  const since2000 = day - 10_957;
  const anomaly = 357.528 + 0.9856003 * since2000;
  const longitude = 280.46 + 0.9856474 * since2000 + 1.915 * sine(anomaly);
  const declination =
    (Math.asin(sine(23.439 - 4e-7 * since2000) * sine(longitude)) * 180) / Math.PI;
  const margin = 1 + (since2000 / 1_000_000) ** 2;
  const highest = 90 - Math.abs(latitude - declination);
  const lowest = Math.abs(latitude + declination) - 90;
  return altitude <= highest + margin && altitude >= lowest - margin;
}

let astronomy: ReturnType<typeof loadAstronomy> | undefined;

/**
 * The library's answer moves by a fraction of a second with the start of the search, and an event
 * found twice would fire twice. So every search starts at a UTC midnight, whatever was asked.
 */
class SolarTiming implements Timing {
  readonly #event: SolarEvent;
  readonly #latitude: number;
  readonly #longitude: number;
  readonly #shift: number;
  readonly #found = new BoundedCache(8, (day: number) => this.#searchDay(day));

  constructor(event: SolarEvent, latitude: number, longitude: number, shift: number) {
    this.#event = event;
    this.#latitude = latitude;
    this.#longitude = longitude;
    this.#shift = shift;
  }

  nextAfter(instant: Instant): Instant | null {
    const after = instant - this.#shift;
    const first = Math.floor((after - 2 * MINUTE) / DAY);
    for (let day = first; day <= first + LONGEST_WAIT_DAYS; day++) {
      const next = this.#eventsOn(day).find((event) => event > after);
      if (next !== undefined) return next + this.#shift;
    }
    return null;
  }

  lastAtOrBefore(instant: Instant): Instant | null {
    const limit = instant - this.#shift;
    const first = Math.floor(limit / DAY);
    for (let day = first; day >= first - LONGEST_WAIT_DAYS; day--) {
      const last = this.#eventsOn(day).findLast((event) => event <= limit);
      if (last !== undefined) return last + this.#shift;
    }
    return null;
  }

  /** Searches overlap by a minute so that none misses an event; the earlier day keeps it. */
  #eventsOn(day: number): Instant[] {
    spendSteps(1);
    if (!mayHappenOn(day, this.#event, this.#latitude)) return [];
    return this.#found
      .get(day)
      .filter(
        (event) =>
          event > day * DAY + 2 * MINUTE ||
          !this.#found.get(day - 1).some((earlier) => event - earlier < MINUTE),
      );
  }

  #searchDay(day: number): Instant[] {
    spendSteps(STEPS_PER_DAY_SEARCHED);
    const end = (day + 1) * DAY + MINUTE;
    const events: Instant[] = [];
    for (let from = day * DAY; from < end; ) {
      const event = this.#search(from, (end - from) / DAY);
      if (event === undefined || event > end) break;
      events.push(Math.round(event / SECOND) * SECOND);
      from = Math.max(from, event) + 10 * MINUTE;
    }
    return events;
  }

  #search(from: Instant, days: number): Instant | undefined {
    // Loaded here, so that programs without a solar timing start sooner.
    astronomy ??= loadAstronomy();
    const { Body, Observer, SearchAltitude, SearchHourAngle, SearchRiseSet } = astronomy;
    const { direction, altitude } = this.#event;
    const [place, start] = [new Observer(this.#latitude, this.#longitude, 0), new Date(from)];
    if (direction === 0) return SearchHourAngle(Body.Sun, place, 0, start).time.date.getTime();
    const time =
      altitude === undefined
        ? SearchRiseSet(Body.Sun, place, direction, start, days)
        : SearchAltitude(Body.Sun, place, direction, start, days, altitude);
    return time?.date.getTime();
  }
}
