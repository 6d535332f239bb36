import { invalid, quote } from "../errors/tidebeat-error.js";
import { cronSource } from "./cron/cron.js";
import { dayHoles, parseExcept } from "./except.js";
import { DAY } from "./gregorian.js";
import {
  formatInZone,
  type Instant,
  MAX_INSTANT,
  MIN_INSTANT,
  parseInstant,
  toIso,
} from "./instant.js";
import { Between, type HoleFinder, listed, type Timing, Without } from "./instant-set.js";
import { intervalSource } from "./interval.js";
import { rruleSource } from "./rrule/rrule.js";
import { solarSource } from "./solar.js";
import { type TimingSource, zoneNote } from "./source.js";
import { joinWords } from "./words.js";
import { checkZone, clockOf } from "./zone.js";

export type { Timing };

/** The fields of a schedule that say when it fires. null means absent. */
export interface TimingSpec {
  every?: string | null;
  aligned?: boolean | null;
  cron?: string | null;
  days?: string | null;
  solar?: string | null;
  latitude?: number | null;
  longitude?: number | null;
  shift?: string | null;
  at?: string | null;
  rrule?: string | null;
  timezone: string;
  startAt?: Instant | null;
  endAt?: Instant | null;
  except?: readonly string[] | null;
}

const KINDS = ["every", "cron", "solar", "at", "rrule"] as const;
type Kind = (typeof KINDS)[number];

const COMPANIONS = [
  ["aligned", "every"],
  ["days", "cron"],
  ["latitude", "solar"],
  ["longitude", "solar"],
  ["shift", "solar"],
] as const;

/** A checked timing. It holds nothing of any one schedule, so equal specs can share it. */
export interface TimingRule {
  readonly kind: Kind;
  /** The timing in words. */
  readonly summary: string;
  /** Whether the instants depend on the anchor. */
  readonly anchored: boolean;
  /**
   * The instants, for a timing that was set at `anchor`. `backwards` extends those of an anchored
   * timing to the anchor and before it.
   */
  from(anchor: Instant, options?: { backwards?: boolean }): Timing;
}

/** Checks every field, whatever its type, and refuses a timing that can never fire. */
export function parseTiming(spec: TimingSpec): TimingRule {
  const kind = kindOf(spec);
  const zone = checkZone(spec.timezone, "timezone");
  const [startAt, endAt] = [checkBound(spec.startAt, "startAt"), checkBound(spec.endAt, "endAt")];
  if (startAt !== null && endAt !== null && endAt <= startAt) {
    throw invalid("endAt", `${toIso(endAt)} must be later than startAt, ${toIso(startAt)}`);
  }
  const except = parseExcept(spec.except);
  const holes = except.length > 0 ? dayHoles(except, clockOf(zone)) : null;
  const source = sourceOf(kind, spec, zone, startAt);
  const limits = { start: startAt ?? MIN_INSTANT, end: endAt ?? MAX_INSTANT + 1, holes };
  const rule = new Rule(kind, source, limits);
  // Anything else has occurrences reaching back without limit, or depends on its anchor.
  const hasBeginning = startAt !== null || kind === "at" || kind === "rrule";
  if (hasBeginning && typeof source.instants !== "function") {
    checkFires(source.instants, limits, `${kind} ${quote(spec[kind])}`, kind);
  }
  return rule;
}

function kindOf(spec: TimingSpec): Kind {
  const given = KINDS.filter((kind) => spec[kind] != null);
  const [kind, second] = given;
  if (kind === undefined) {
    throw invalid("timing", `none is given; set one of ${joinWords(KINDS, "or")}`);
  }
  if (second !== undefined) {
    throw invalid(second, `a schedule has one timing, but ${joinWords(given)} are set; keep one`);
  }
  if (spec.aligned != null && typeof spec.aligned !== "boolean") {
    throw invalid("aligned", `${quote(spec.aligned)} is not true or false`);
  }
  for (const [field, owner] of COMPANIONS) {
    if (owner !== kind && spec[field] != null && spec[field] !== false) {
      throw invalid(field, `goes only with ${owner}, and this timing is ${kind}; leave it out`);
    }
  }
  return kind;
}

function checkBound(value: unknown, field: string): Instant | null {
  if (value === null || value === undefined) return null;
  if (typeof value === "number" && value >= MIN_INSTANT && value <= MAX_INSTANT) {
    return Math.ceil(value);
  }
  throw invalid(field, `${quote(value)} is not an instant in the years 1 to 9999`);
}

function sourceOf(
  kind: Kind,
  spec: TimingSpec,
  zone: string,
  startAt: Instant | null,
): TimingSource {
  switch (kind) {
    case "every":
      return intervalSource(spec.every, spec.aligned === true, startAt, zone);
    case "cron":
      return cronSource(spec.cron, spec.days ?? null, zone);
    case "solar":
      return solarSource(spec);
    case "rrule":
      return rruleSource(spec.rrule, startAt, zone);
    case "at": {
      const at = parseInstant(spec.at, zone, "at");
      const wall = () => formatInZone(at, zone).replace(/(:00)? \S+$/, "");
      return {
        instants: listed([at]),
        describe: () => `Once, at ${wall()}${zoneNote(zone) || " UTC"}`,
      };
    }
  }
}

interface Limits {
  start: Instant;
  end: Instant;
  holes: HoleFinder | null;
}

function cut(instants: Timing, { start, end, holes }: Limits): Timing {
  const between = new Between(instants, start, end);
  return holes ? new Without(between, holes) : between;
}

/** Blames the first of the limits that leaves no occurrence. */
function checkFires(instants: Timing, limits: Limits, what: string, kind: Kind): void {
  const first = (start: Instant) =>
    new Between(instants, start, MAX_INSTANT + 1).nextAfter(-Infinity);
  if (cut(instants, limits).nextAfter(-Infinity) !== null) return;
  const next = first(limits.start);
  const refuse = (field: string, why: string) =>
    invalid(kind === "at" ? kind : field, `${what} can never fire: ${why}`);
  if (first(MIN_INSTANT) === null) throw refuse(kind, "no date matches all of its parts");
  if (next === null) {
    throw refuse("startAt", `it is over before startAt, ${toIso(limits.start)}; start earlier`);
  }
  if (next >= limits.end) {
    throw refuse(
      "endAt",
      `it is first due at ${toIso(next)}, which is not before endAt; end later`,
    );
  }
  throw refuse("except", "except lists every date on which it is due; take one out");
}

class Rule implements TimingRule {
  readonly kind: Kind;
  readonly anchored: boolean;
  readonly #source: TimingSource;
  readonly #limits: Limits;
  #fixed: Timing | undefined;
  #summary: string | undefined;

  constructor(kind: Kind, source: TimingSource, limits: Limits) {
    this.kind = kind;
    this.anchored = typeof source.instants === "function";
    this.#source = source;
    this.#limits = limits;
  }

  get summary(): string {
    this.#summary ??= this.#source.describe();
    return this.#summary;
  }

  from(anchor: Instant, options?: { backwards?: boolean }): Timing {
    const { instants } = this.#source;
    if (typeof instants === "function") {
      return cut(instants(Math.floor(anchor), options?.backwards === true), this.#limits);
    }
    this.#fixed ??= cut(instants, this.#limits);
    return this.#fixed;
  }
}

/**
 * The least gap, in milliseconds, among the next 1,000 occurrences; Infinity if there is only one.
 * A sparse timing is left after a year and 50 occurrences, when it has shown its whole pattern.
 */
export function shortestGap(timing: Timing, after: Instant): number {
  let least = Infinity;
  let previous = timing.nextAfter(after);
  const yearOn = (previous ?? after) + 370 * DAY;
  for (let seen = 1; previous !== null && seen < 1000 && (seen < 50 || previous < yearOn); seen++) {
    const next = timing.nextAfter(previous);
    if (next !== null) least = Math.min(least, next - previous);
    previous = next;
  }
  return least;
}
