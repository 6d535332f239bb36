// The public holidays of a country or a part of one, from `date-holidays`.
import { didYouMean } from "../errors/suggest.js";
import { invalid, quote } from "../errors/tidebeat-error.js";
import { loadHolidays } from "../loading/on-use.cjs";
import { BoundedCache } from "./bounded-cache.js";
import { formatRanges, mergeRanges, parseExcept } from "./except.js";
import { DAY, dateOf } from "./gregorian.js";

const YEARS_BACK = 5;
const YEARS_AHEAD = 10;

/** The first and last year for which a region's dates are worked out at `now`. */
export function regionYears(now: number): [number, number] {
  const { year } = dateOf(Math.floor(now / DAY));
  return [year - YEARS_BACK, year + YEARS_AHEAD];
}

/** Checks only the form, and so needs no library. "de_by" is "DE-BY". */
export function normalizeRegion(region: unknown): string {
  const code = typeof region === "string" ? region.trim().toUpperCase().replace(/[_.]/g, "-") : "";
  if (/^[A-Z]{2}(?:-[\p{L}\d]{1,20}){0,2}$/u.test(code)) return code;
  const mend = 'give a country\'s code, such as "US", or with its state, as in "DE-BY"';
  throw invalid("region", `${quote(region)} is not a region's code; ${mend}`);
}

const regions = new BoundedCache(50, (code: string) => {
  const Library = loadHolidays();
  const index = new Library();
  const parts: string[] = [];
  for (const typed of code.split("-")) {
    const [country, state] = parts;
    const known = Object.keys(
      (country === undefined
        ? index.getCountries()
        : state === undefined
          ? index.getStates(country)
          : index.getRegions(country, state)) ?? {},
    );
    const part = known.find((candidate) => candidate.toUpperCase() === typed);
    if (part === undefined) throw unknownRegion(code, parts.join("-"), known);
    parts.push(part);
  }
  const [country = "", state = "", area = ""] = parts;
  const holidays = new Library(country, state, area, { types: ["public"] });
  return new BoundedCache(100, (year: number) => holidays.getHolidays(year));
});

function unknownRegion(code: string, within: string, known: string[]): Error {
  const listed = known.length > 0 ? `has ${known.join(", ")}` : "has no parts; give that alone";
  const country = code.startsWith("UK") ? '; did you mean "GB"?' : didYouMean(code, known);
  const mend = within ? `; ${within} ${listed}` : country || '; use an ISO 3166 code, such as "US"';
  return invalid("region", `${quote(code)} is not a region whose holidays are known${mend}`);
}

/** As `except` lists dates. A holiday that takes only a part of its day leaves the day open. */
export function regionHolidays(region: unknown, firstYear: number, lastYear: number): string[] {
  const years = regions.get(normalizeRegion(region));
  const ranges: [number, number][] = [];
  for (let year = firstYear; year <= lastYear; year++) {
    for (const { date, start, end } of years.get(year)) {
      if (date.slice(11, 16) !== "00:00") continue;
      const [[day]] = parseExcept(date.slice(0, 10), "region") as [[number, number]];
      // A clock change can make a whole day an hour short.
      const length = Math.floor((+end - +start) / DAY + 0.1);
      if (length > 0) ranges.push([day, day + length - 1]);
    }
  }
  return formatRanges(mergeRanges(ranges));
}
