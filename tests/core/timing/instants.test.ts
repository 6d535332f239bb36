import { describe, expect, test } from "vitest";
import {
  formatInZone,
  hasOffset,
  MAX_INSTANT,
  MIN_INSTANT,
  parseInstant,
  toIso,
} from "../../../src/core/timing/instant.js";
import { checkZone, formatOffset, listZones, offsetAt } from "../../../src/core/timing/zone.js";
import { seeded } from "./seeded.js";
import { ms, refusal, short } from "./timings.js";

const read = (value) => short(parseInstant(value, "America/New_York", "at"));

describe("an instant", () => {
  test.each([
    "2026-03-01T09:00",
    "2026-03-01 09:00:00",
    "2026/03/01 09:00",
    " 2026-3-1  9:00 ",
    "20260301T090000",
    "1 March 2026 9:00 am",
    "March 1st, 2026 at 9am",
    "1-Mar-2026 09:00",
    "Mar 1, 2026, 9:00\u202fAM",
  ])("%j is read in the zone", (text) => {
    expect([read(text), hasOffset(text)]).toEqual(["2026-03-01T14:00Z", false]);
  });

  test.each([
    "2026-03-01T14:00:00.000Z",
    "2026-03-01 14:00:00+00",
    "2026-03-01T19:30+05:30",
    "2026-03-01 14:00 UTC",
    "2026-03-01 09:00:00 -05:00",
    "20260301T140000Z",
    "Sun, 01 Mar 2026 14:00:00 GMT",
    "Sun Mar 01 2026 15:00:00 GMT+0100 (Central European Standard Time)",
    "2026-03-01T15:00:00+01:00[Europe/Paris]",
    "2026-03-01 13:59:59.999001+00",
  ])("%j carries its own offset", (text) => {
    expect([read(text), hasOffset(text)]).toEqual(["2026-03-01T14:00Z", true]);
  });

  test.each([
    ["2026-03-01", "2026-03-01T05:00Z"],
    ["25/12/2026", "2026-12-25T05:00Z"],
    ["12/25/2026 12:00 am", "2026-12-25T05:00Z"],
    ["2026-03-01 12:00 pm", "2026-03-01T17:00Z"],
    ["2026-03-01T24:00", "2026-03-02T05:00Z"],
    ["2026-03-08 02:30", "2026-03-08T07:00Z"],
    ["2026-11-01 01:30", "2026-11-01T05:30Z"],
    ["0001-01-01T00:00Z", "0001-01-01T00:00Z"],
    [new Date(0), "1970-01-01T00:00Z"],
  ])("%j is %s", (value, wanted) => {
    expect(read(value)).toBe(wanted);
  });

  test.each([
    ["01/02/2026", 'write "2026-02-01" or "2026-01-02"'],
    [1772373600, "bare number"],
    ["20260301", "bare number"],
    ["2026-02-29", "February 2026 has days 1 to 28"],
    ["2026-13-01", "no month 13"],
    ["1 Marhc 2026", 'did you mean "March"?'],
    ["Mon 1 March 2026", "is a Sunday"],
    ["2026-03-01 25:00", "is not a time"],
    ["2026-03-01 13:00 pm", "hours 1 to 12"],
    ["2026-03-01 09:00 EST", "with an offset"],
    ["2026-03-01 09:00+25:00", "impossible offset"],
    ["9999-12-31 23:00", "outside the years"],
    ["0000-01-01", "outside the years"],
    ["tomorrow", "is not a date and time"],
    [new Date(Number.NaN), "an invalid Date"],
  ])("%j is refused: %s", (value, message) => {
    expect(refusal(() => read(value))).toContain(message);
  });

  test("is written as toISOString writes it, and read back", () => {
    const { below } = seeded(8601);
    const random = Array.from(
      { length: 5000 },
      () => MIN_INSTANT + below(MAX_INSTANT - MIN_INSTANT),
    );
    const instants = [MIN_INSTANT, -1, 0, MAX_INSTANT, ...random];
    expect(instants.map(toIso)).toEqual(instants.map((at) => new Date(at).toISOString()));
    expect(instants.map((at) => parseInstant(toIso(at), "UTC", "at"))).toEqual(instants);
    expect(toIso(MAX_INSTANT + 1)).toBe("+010000-01-01T00:00:00.000Z");
  });

  test("is shown in a zone with its offset", () => {
    expect(formatInZone(ms("2026-03-08T07:00Z"), "America/New_York")).toBe(
      "2026-03-08 03:00:00 -04:00",
    );
    expect(formatInZone(ms("1880-01-01T12:00Z"), "America/New_York")).toBe(
      "1880-01-01 07:03:58 -04:56:02",
    );
    expect(formatInZone(0, "UTC")).toBe("1970-01-01 00:00:00 +00:00");
  });
});

describe("a zone", () => {
  test.each([
    "UTC",
    "Etc/UTC",
    "Europe/Paris",
    "Asia/Kolkata",
    "Asia/Calcutta",
    "US/Eastern",
    "Etc/GMT+5",
    "EST5EDT",
    "America/Port-au-Prince",
    "Asia/Ho_Chi_Minh",
    "NZ-CHAT",
    "GB-Eire",
    "Mexico/BajaSur",
    "CET",
  ])("%s keeps its name, and gets its case back", (name) => {
    expect([name, name.toLowerCase()].map((typed) => checkZone(typed, "timezone"))).toEqual([
      name,
      name,
    ]);
  });

  test.each([
    ["Europe/Berln", 'did you mean "Europe/Berlin"?'],
    ["New York", 'did you mean "America/New_York"?'],
    ["Europe/Tokyo", 'did you mean "Asia/Tokyo"?'],
    ...["BST", "IST", "+05:30", "UTC+2", "", null, 5].map((name) => [name, "give an IANA name"]),
  ])("%j is refused: %s", (name, message) => {
    expect(refusal(() => checkZone(name, "timezone"))).toContain(message);
  });

  test("changes its offset at the exact instant", () => {
    const change = ms("2026-03-29T01:00Z");
    expect([change - 1, change].map((at) => offsetAt("Europe/London", at))).toEqual([0, 3_600_000]);
    expect([0, 19_800_000, -12_600_000].map(formatOffset)).toEqual([
      "GMT+00:00",
      "GMT+05:30",
      "GMT-03:30",
    ]);
  });

  test("is listed under its modern name", () => {
    const zones = listZones(ms("2026-07-01"));
    expect(zones[0]).toEqual({ name: "UTC", offset: "GMT+00:00" });
    expect(zones).toContainEqual({ name: "Asia/Kolkata", offset: "GMT+05:30" });
    expect(zones).toContainEqual({ name: "Europe/Kyiv", offset: "GMT+03:00" });
    expect(
      zones.filter(({ name }) => name === "Asia/Calcutta" || checkZone(name, "zone") !== name),
    ).toEqual([]);
  });
});
