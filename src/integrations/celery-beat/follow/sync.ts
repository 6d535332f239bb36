/**
 * Applies one reading of Django's tables, in three steps. With nothing to update they share one
 * transaction; otherwise each batch of updates has its own, within a budget of bytes.
 *
 * 1. `#begin` follows the tenants, looks for signs of beat, and holds the schedules if there are any.
 * 2. `applyUpdates` (updates.ts) brings in the rows that differ from their schedules.
 * 3. `#finish` lets the schedules go if beat has stopped, and works out what the rows need from us.
 */
import { OWNERS } from "../../../core/model/owner.js";
import { inBatches } from "../../../core/store/sql/batches.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Instant } from "../../../core/timing/instant.js";
import type { Context } from "../../../operations/scope/scope.js";
import { type FollowState, saveFollowState } from "../follow-state.js";
import { type Hold, mayAsk, nextHold } from "../hold.js";
import type { DjangoTenants, RefusedEntry } from "../import/beat-entry.js";
import { storeDjangoTenants } from "../import/django-tenants.js";
import { goesToDefaultQueue } from "../import/forecast.js";
import { memoOf } from "../import/memo.js";
import type { Adoption } from "../import/reconcile.js";
import type { Translation, TranslationContext } from "../import/translate.js";
import { hasOnePythonApp, type PythonFacts } from "../owners.js";
import { isAbridged } from "./abridge.js";
import { missingCleanup } from "./cleanup.js";
import type { DjangoTables, RowChange } from "./django-tables.js";
import { compareWithBeat, notesOn, type RowFinding } from "./findings.js";
import { type Amendments, amendMemos, type Mirror, MirrorReader, recordOf } from "./mirror.js";
import type { Rows } from "./rows.js";
import { isAnyOverdue, readSigns } from "./signs.js";
import { skipAllButNewest } from "./takeover.js";
import { applyUpdates, type Formers, findUpdates, type Update } from "./updates.js";
import { changesFor, lackingRows } from "./write-back.js";

export interface DjangoReading {
  rows: Rows;
  python: PythonFacts | undefined;
  around: TranslationContext;
  /** Beat is connected to Django's database. */
  polled: boolean;
  /** When a change was last announced, which has beat load its rows again. */
  announcedAt: Instant;
  /** By our database's clock, just before the reading. */
  at: Instant;
}

interface Rules {
  backendCleanup: boolean | undefined;
  holdForMs: number;
}

export interface Synced {
  hold: Hold;
  schedules: number;
  /** The runs of beat's that this reading showed, if shadowing. */
  beatRuns: number;
  findings: RowFinding[];
  warnings: string[];
  /** The names of the schedules that have no route. */
  unrouted: string[];
  changes: { id: string; change: RowChange }[];
  /** The declared schedules whose rows are to be made, or written again. */
  lacking: ReturnType<typeof lackingRows>;
  /** Whether to ask beat to save its runs now. */
  ask: boolean;
}

/** One transaction. It throws if the turn has passed to another follower. */
type InTurn = <T>(work: (context: Context, state: FollowState) => Work<T>) => Promise<T>;

interface Begun extends ReturnType<typeof compareWithBeat>, ReturnType<typeof findUpdates> {
  rows: Rows;
  hold: Hold;
}

const UPDATES_PER_BATCH = { rows: 2_000 };

export class Sync {
  readonly #django: DjangoTables;
  readonly #rules: Rules;
  readonly #mirrors = new MirrorReader();
  #stored: { tenants?: DjangoTenants | undefined; warnings: string[] } = { warnings: [] };
  /** The last pass, if it had nothing to do. Comparing 10,000 rows again would cost 2% of a core. */
  #atRest: { inputs: unknown[]; synced: Synced } | undefined;

  constructor(django: DjangoTables, rules: Rules) {
    this.#django = django;
    this.#rules = rules;
  }

  async apply(reading: DjangoReading, inTurn: InTurn): Promise<Synced> {
    const { stored, ...first } = await inTurn((...given) => this.#begin(...given, reading));
    this.#stored = stored;
    if (first.synced) return first.synced;
    const { begun } = first;
    const formers: Formers = new Map();
    for (const batch of inBatches(begun.updates, ({ bytes }) => bytes, UPDATES_PER_BATCH)) {
      const updates = await this.#withWholeRows(batch, reading);
      const refused: RefusedEntry[] = await inTurn((context, state) =>
        applyUpdates(context, updates, adoptionOf(context, state.hold, reading), formers),
      );
      begun.refused.push(...refused);
    }
    return inTurn((context, state) => this.#finish(context, state, reading, begun));
  }

  *#begin(context: Context, state: FollowState, reading: DjangoReading) {
    const { python, around, at } = reading;
    const { tenants } = reading.rows.site;
    const stored =
      tenants && tenants !== this.#stored.tenants
        ? { tenants, ...(yield* storeDjangoTenants(context, tenants)) }
        : this.#stored;
    const wantsCleanup = this.#rules.backendCleanup ?? python?.resultsExpire ?? true;
    const cleanup = wantsCleanup ? yield* missingCleanup(reading.rows, around) : [];
    let mirror = yield* this.#mirrors.read(context);
    const { polled, announcedAt } = reading;
    const inputs = [reading.rows, mirror, cleanup.length, polled, announcedAt, state.hold.mode];
    if (this.#atRest?.inputs.every((input, index) => input === inputs[index])) {
      return { stored, synced: this.#atRest.synced };
    }
    this.#atRest = undefined;

    const rows = { ...reading.rows, translations: reading.rows.translations.concat(cleanup) };
    const signs = readSigns(rows.translations, mirror, reading);
    const hold = nextHold(state.hold, signs, this.#rules.holdForMs);
    const compared = compareWithBeat(hold.mode === "shadow" ? rows.translations : [], mirror, at);
    // The schedules are let go only once they are as their rows say.
    const held = hold.mode === "live" ? state : { ...state, hold };
    if (held.hold !== state.hold) yield* saveFollowState(context, state, held);
    if (held.hold.reason !== state.hold.reason) mirror = yield* this.#mirrors.read(context);

    const found = findUpdates(mirror, rows, adoptionOf(context, held.hold, reading));
    const begun: Begun = { rows, hold, ...compared, ...found };
    if (begun.updates.length > 0) return { begun, stored };
    const synced = yield* this.#finish(context, held, reading, begun, mirror);
    // While schedules are held, the time alone can change the outcome.
    const staysLive = state.hold.mode === "live" && hold.mode === "live";
    if (staysLive && synced.changes.length === 0) this.#atRest = { inputs, synced };
    return { stored, synced };
  }

  /** A row that has changed again since the reading is left to the next pass. */
  async #withWholeRows(updates: Update[], { rows, around }: DjangoReading): Promise<Update[]> {
    const abridged = updates.flatMap((one) =>
      "row" in one && isAbridged(one.row.spec) ? one.row : [],
    );
    if (abridged.length === 0) return updates;
    const whole = await this.#django.rows.readWhole(abridged, rows.site, around);
    return updates.flatMap((update) => {
      if (!("row" in update && isAbridged(update.row.spec))) return [update];
      const row = whole.get(update.row.entry.key as string);
      return row && isSameRow(row, update.row) ? [{ ...update, row }] : [];
    });
  }

  *#finish(
    context: Context,
    state: FollowState,
    { python, around, announcedAt, at }: DjangoReading,
    { rows, hold, refused, differences, beatRuns }: Begun,
    known?: Mirror,
  ): Work<Synced> {
    const mirror = known ?? (yield* this.#mirrors.read(context));
    if (hold.mode === "live" && state.hold.mode !== "live") {
      yield* skipAllButNewest(context, mirror);
      yield* saveFollowState(context, state, { ...state, hold });
    }
    const changes: Synced["changes"] = [];
    const memos: Amendments = new Map();
    for (const row of hold.mode === "shadow" ? [] : rows.translations) {
      const record = recordOf(mirror, row);
      if (!record) continue;
      for (const change of changesFor(row, record)) {
        changes.push({ id: record.id, change });
        if (change.kind !== "ran") continue;
        change.lastRunAt = this.#django.asReadBack(change.lastRunAt, around);
        const unwritten = change.isFirst || undefined;
        memos.set(record.id, { lastRunAt: change.lastRunAt, runCount: change.runCount, unwritten });
      }
    }
    // Record our run here before writing it to Django, so that after a crash it cannot look like
    // beat's.
    yield* amendMemos(memos);

    const { holdForMs } = this.#rules;
    const loadedBy = Math.max(hold.since ?? 0, hold.beatSeenAt ?? 0, announcedAt + holdForMs);
    const ask =
      mayAsk(hold, at, holdForMs) &&
      (hold.asked.length > 0 || isAnyOverdue(mirror, loadedBy, around, holdForMs));
    // With several apps, nothing says which of them keeps its rows in this database.
    const makesRows = hold.mode === "live" && python?.django && hasOnePythonApp(context);
    const unrouted = python
      ? []
      : rows.translations.filter((r) => goesToDefaultQueue(context, r.spec));
    return {
      hold,
      schedules: rows.translations.length,
      beatRuns,
      findings: [
        ...notesOn(rows.translations, [...rows.refused, ...refused], mirror),
        ...differences,
      ],
      warnings: [...rows.site.warnings, ...this.#stored.warnings],
      unrouted: unrouted.map(({ spec }) => spec.name),
      changes,
      lacking: makesRows ? lackingRows(mirror) : [],
      ask,
    };
  }
}

function adoptionOf({ now }: Context, hold: Hold, { announcedAt }: DjangoReading): Adoption {
  return { owner: OWNERS.followed, held: hold.reason, now, announcedAt };
}

const isSameRow = (one: Translation, other: Translation) =>
  JSON.stringify(memoOf(one)) === JSON.stringify(memoOf(other));
