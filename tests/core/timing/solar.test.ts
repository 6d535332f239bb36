import { expect, test } from "vitest";
import { occurrencesAfter, timingOf } from "../../../src/core/timing/occurrences.js";
import { SOLAR_EVENTS } from "../../../src/core/timing/solar.js";
import { ms, next, refusal, short, timing } from "./timings.js";

const DAY = 86_400_000;
const london = { solar: "sunset", latitude: 51.5, longitude: -0.12 };

test("a shift moves each occurrence by exactly its length", () => {
  const [sunset] = occurrencesAfter(london, ms("2026-06-21"), 1).map(Number);
  expect(short(sunset)).toMatch(/^2026-06-21T20:21/);
  expect(next({ ...london, shift: "-30m" }, "2026-06-21")).toEqual([short(sunset - 1_800_000)]);
  expect(timing({ ...london, shift: "6h" }).nextAfter(sunset + 1)).toBe(sunset + 21_600_000);
});

test.each([
  { solar: "sunrise", latitude: 23.8, longitude: 90.4 },
  { solar: "solar_noon", latitude: -17, longitude: 180 },
])("$solar fires once a day as it drifts over midnight UTC, wherever a search starts", (input) => {
  const events = occurrencesAfter(input, ms("2026-01-01"), 366).map(Number);
  const fresh = timing(input);
  for (const [index, event] of events.slice(1).entries()) {
    expect(Math.abs(event - events[index] - DAY)).toBeLessThan(180_000);
    expect(fresh.nextAfter(event - 1)).toBe(event);
    expect(fresh.lastAtOrBefore(event)).toBe(event);
    expect(fresh.lastAtOrBefore(event - 1)).toBe(events[index]);
  }
});

test("the polar night is waited out", () => {
  const sunrise = timing({ solar: "sunrise", latitude: 78.22, longitude: 15.63 });
  expect(short(sunrise.nextAfter(ms("2026-12-01")))).toMatch(/^2027-02-1/);
  expect(short(sunrise.lastAtOrBefore(ms("2026-12-01")))).toMatch(/^2026-10-2/);
});

test.each(SOLAR_EVENTS)("%s happens within a year even at the poles", (solar) => {
  for (const latitude of [90, -90]) {
    const [found] = occurrencesAfter({ solar, latitude, longitude: 0 }, ms("2026-01-01"), 1);
    expect(found.getUTCFullYear()).toBe(2026);
  }
});

test.each([
  [{ solar: "sunsett" }, 'did you mean "sunset"?'],
  [{ solar: "dusk" }, "use one of dawn_astronomical"],
  [{ latitude: null }, "latitude: a solar timing needs one"],
  [{ latitude: 91 }, "from -90 to 90"],
  [{ longitude: "west" }, 'longitude: "west" is not a longitude'],
  [{ shift: "30" }, 'shift: "30" has no unit'],
])("%j is refused", (change, message) => {
  expect(refusal(() => timingOf({ ...london, ...change }))).toContain(message);
});
