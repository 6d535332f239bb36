import { invalid, quote } from "../errors/tidebeat-error.js";
import { dayHoles, parseExcept } from "./except.js";
import type { FilterSpec } from "./filters/filter-fields.js";
import { SAMPLED_FROM } from "./filters/filter-warnings.js";
import { parseFilters, type TimingFilters } from "./filters/filters.js";
import { EVERY_WEEKDAY_SPAN } from "./filters/search.js";
import { DAY } from "./gregorian.js";
import { type Instant, MAX_INSTANT, MIN_INSTANT, toIso } from "./instant.js";
import { Between, budgeted, type HoleFinder, type Timing, Without } from "./instant-set.js";
import { KINDS, ownZoneOf, TIMING_KINDS, type TimingField, type TimingKind } from "./kinds.js";
import type { KindTraits, TimingSource } from "./source.js";
import { unlessTooCostly } from "./step-budget.js";
import { joinWords } from "./words.js";
import { checkZone, clockOf } from "./zone.js";

export type { Timing };

/** The fields of a schedule that say when it fires. null means absent. */
export interface TimingSpec extends Partial<Record<TimingField, unknown>>, FilterSpec {
  timezone: string;
  startAt?: Instant | null;
  endAt?: Instant | null;
  except?: readonly string[] | null;
}

/** A checked timing. It holds nothing of any one schedule, so equal specs can share it. */
export interface TimingRule {
  readonly kind: TimingKind;
  readonly traits: KindTraits;
  /** The zone of its wall times and dates. */
  readonly zone: string;
  /** What is legal, but probably not meant. */
  readonly warnings: readonly string[];
  /** Timings that have the same one count from the same anchor. */
  readonly phase: string | undefined;
  /** The timing in words. */
  readonly summary: string;
  /** Whether to refuse an anchor from which there is no occurrence. */
  readonly mustFireFromAnchor: boolean;
  /** Whether the instants depend on the anchor. */
  readonly anchored: boolean;
  /**
   * The instants, for a timing that was set at `anchor`. `backwards` extends those of an anchored
   * timing to the anchor and before it.
   */
  from(anchor: Instant, options?: { backwards?: boolean }): Timing;
  /** Its calendar and its window, if it has either. */
  readonly filters: TimingFilters | null;
  /** As `from`, before the filters have dropped or moved anything. */
  unfiltered(anchor: Instant, options?: { backwards?: boolean }): Timing;
}

/** Checks every field, whatever its type, and refuses a timing that can never fire. */
export function parseTiming(spec: TimingSpec): TimingRule {
  const kind = kindOf(spec);
  const zone = ownZoneOf(spec) ?? checkZone(spec.timezone, "timezone");
  const [startAt, endAt] = [checkBound(spec.startAt, "startAt"), checkBound(spec.endAt, "endAt")];
  if (startAt !== null && endAt !== null && endAt <= startAt) {
    throw invalid("endAt", `${toIso(endAt)} must be later than startAt, ${toIso(startAt)}`);
  }
  const except = parseExcept(spec.except);
  const holes = except.length > 0 ? dayHoles(except, clockOf(zone)) : null;
  const source = KINDS[kind].source(spec, zone, startAt);
  const limits = { start: startAt ?? MIN_INSTANT, end: endAt ?? MAX_INSTANT + 1, holes };
  const filters = parseFilters(spec, kind, source.traits ?? KINDS[kind].traits, clockOf(zone));
  const rule = new Rule(kind, zone, source, limits, filters);
  // Without a beginning, occurrences reach back without limit and there is no first to find.
  const hasBeginning = startAt !== null || rule.traits.hasOwnStart;
  if (hasBeginning && typeof source.instants !== "function") {
    checkFires(source.instants, limits, `${kind} ${quote(spec[kind])}`, kind);
  }
  return rule;
}

function kindOf(spec: TimingSpec): TimingKind {
  const given = TIMING_KINDS.filter((kind) => spec[kind] != null);
  const [kind, second] = given;
  if (kind === undefined) {
    throw invalid("timing", `none is given; set one of ${joinWords(TIMING_KINDS, "or")}`);
  }
  if (second !== undefined) {
    throw invalid(second, `a schedule has one timing, but ${joinWords(given)} are set; keep one`);
  }
  for (const owner of TIMING_KINDS) {
    if (owner === kind) continue;
    const stray = KINDS[owner].fields.find((field) => spec[field] != null && spec[field] !== false);
    if (stray) {
      throw invalid(stray, `goes only with ${owner}, and this timing is ${kind}; leave it out`);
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

interface Limits {
  start: Instant;
  end: Instant;
  holes: HoleFinder | null;
}

function cut(instants: Timing, { start, end, holes }: Limits): Timing {
  const between = new Between(instants, start, end);
  return budgeted(holes ? new Without(between, holes) : between);
}

/**
 * Refuses a timing with no occurrence, naming the first field that rules them all out. One that is
 * too costly to search passes here, so that a stored one can still be read, and fails when planned.
 */
function checkFires(instants: Timing, limits: Limits, what: string, kind: TimingKind): void {
  const first = (start: Instant) =>
    cut(instants, { start, end: MAX_INSTANT + 1, holes: null }).nextAfter(-Infinity);
  if (unlessTooCostly(() => cut(instants, limits).nextAfter(-Infinity)) !== null) return;
  const isCut = limits.holes !== null || limits.end <= MAX_INSTANT;
  const next = isCut ? first(limits.start) : null;
  const refuse = (field: string, why: string) =>
    invalid(KINDS[kind].traits.firesOnce ? kind : field, `${what} can never fire: ${why}`);
  if (next === null && (limits.start === MIN_INSTANT || first(MIN_INSTANT) === null)) {
    throw refuse(kind, "no date matches all of its parts");
  }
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
  readonly kind: TimingKind;
  readonly traits: KindTraits;
  readonly zone: string;
  readonly phase: string | undefined;
  readonly mustFireFromAnchor: boolean;
  readonly anchored: boolean;
  readonly filters: TimingFilters | null;
  readonly #source: TimingSource;
  readonly #limits: Limits;
  #fixed: Timing | undefined;
  #filtered: Timing | undefined;
  #summary: string | undefined;
  #warnings: readonly string[] | undefined;

  constructor(
    kind: TimingKind,
    zone: string,
    source: TimingSource,
    limits: Limits,
    filters: TimingFilters | null,
  ) {
    this.filters = filters;
    this.kind = kind;
    this.traits = source.traits ?? KINDS[kind].traits;
    this.zone = zone;
    this.phase = source.phase;
    this.mustFireFromAnchor = source.mustFireFromAnchor === true && limits.end > MAX_INSTANT;
    this.anchored = typeof source.instants === "function";
    this.#source = source;
    this.#limits = limits;
  }

  get warnings(): readonly string[] {
    const startAt = this.#limits.start === MIN_INSTANT ? null : this.#limits.start;
    this.#warnings ??= [
      ...(this.#source.warnings?.() ?? []),
      ...(this.filters?.warnings(this.unfiltered(SAMPLED_FROM), startAt) ?? []),
    ];
    return this.#warnings;
  }

  get summary(): string {
    this.#summary ??= this.#source.describe() + (this.filters?.describe() ?? "");
    return this.#summary;
  }

  from(anchor: Instant, options?: { backwards?: boolean }): Timing {
    if (this.#filtered) return this.#filtered;
    const plain = this.unfiltered(anchor, options);
    if (!this.filters) return plain;
    // The bounds and exceptions hold for where an occurrence was, and for where it is moved to.
    const filtered = cut(this.filters.apply(plain), this.#limits);
    if (!this.anchored) this.#filtered = filtered;
    return filtered;
  }

  unfiltered(anchor: Instant, options?: { backwards?: boolean }): Timing {
    const { instants } = this.#source;
    if (typeof instants === "function") {
      return cut(instants(Math.floor(anchor), options?.backwards === true), this.#limits);
    }
    this.#fixed ??= cut(instants, this.#limits);
    return this.#fixed;
  }
}

/**
 * Refuses filters that leave a timing no future occurrence. A timing that ends passes if the filters
 * kept one of its past occurrences, or if it has no occurrence even without them.
 */
export function checkFiltersFire(rule: TimingRule, anchor: Instant, now: Instant): void {
  if (!rule.filters) return;
  const [filtered, plain] = [rule.from(anchor), rule.unfiltered(anchor)];
  if (filtered.nextAfter(now) !== null) return;
  if (plain.nextAfter(now + EVERY_WEEKDAY_SPAN) === null) {
    if (
      filtered.lastAtOrBefore(now) !== null ||
      (plain.nextAfter(now) ?? plain.lastAtOrBefore(now)) === null
    )
      return;
  }
  throw rule.filters.neverFires(plain, now);
}

/**
 * The least gap, in milliseconds, among the next 1,000 occurrences; Infinity if there is only one.
 * The search stops early once it has covered both a year and 50 occurrences, or used its budget.
 */
export function shortestGap(timing: Timing, after: Instant): number {
  let least = Infinity;
  unlessTooCostly(() => {
    let previous = timing.nextAfter(after);
    const yearOn = (previous ?? after) + 370 * DAY;
    for (let seen = 1; previous !== null && seen < 1000; seen++) {
      if (seen >= 50 && previous >= yearOn) break;
      const next = timing.nextAfter(previous);
      if (next !== null) least = Math.min(least, next - previous);
      previous = next;
    }
  });
  return least;
}
