// Every operation runs in a scope: a database or a caller's transaction, seen from one viewpoint.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Door } from "../../core/model/change.js";
import { type OwnSettings, Settings } from "../../core/model/settings.js";
import { readMoment, readSettings } from "../../core/store/queries/settings.js";
import type { Executor } from "../../core/store/sql/database.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import { gathererOf } from "./gatherer.js";
import { noteWrite } from "./writes-under-way.js";

export interface Viewpoint {
  /** The one tenant that can be seen; null for the operator, who sees all. */
  tenant: string | null;
  /** The caller is the tenant itself, as with a tenant's key, and not the operator's own code. */
  restricted: boolean;
  /** For the change history. */
  actor: string | null;
  door: Door;
}

/** What a piece of work knows when it begins. */
export interface Context extends Viewpoint {
  /** By the database's clock. */
  now: Instant;
  settings: Settings;
}

type Operation<T> = (context: Context) => Work<T>;

export interface KnownSettings {
  revision: string;
  settings: Settings;
}

/** Reads the stored settings again only when they have changed. */
export class SettingsCache {
  readonly own: OwnSettings;
  known: KnownSettings | undefined;

  constructor(own: OwnSettings) {
    this.own = own;
  }

  *open(viewpoint: Viewpoint): Work<Context> {
    const { now, revision } = yield* readMoment();
    return { ...viewpoint, now, settings: yield* this.at(revision) };
  }

  *at(revision: string): Work<Settings> {
    let { known } = this;
    if (known?.revision !== revision) {
      known = { revision, settings: new Settings(yield* readSettings(), this.own) };
      this.known = known;
    }
    return known.settings;
  }
}

export class Scope {
  readonly executor: Executor;
  readonly viewpoint: Viewpoint;
  readonly #cache: SettingsCache;
  readonly #borrowed: boolean;

  constructor(executor: Executor, cache: SettingsCache, viewpoint: Viewpoint, borrowed = false) {
    this.executor = executor;
    this.viewpoint = viewpoint;
    this.#cache = cache;
    this.#borrowed = borrowed;
  }

  /** The settings of this process, which need no reading. */
  get own(): OwnSettings {
    return this.#cache.own;
  }

  /** The settings as last read, for calls that may share a statement. A caller's transaction has none. */
  get knownForSharing(): KnownSettings | undefined {
    return this.#borrowed ? undefined : this.#cache.known;
  }

  /** The executor, once the calls that were made earlier and gathered have been sent to it. */
  get #next(): Executor {
    gathererOf(this.executor).flush();
    return this.executor;
  }

  read<T>(operation: Operation<T>): Promise<T> {
    return this.#next.read(() => this.#opened(operation));
  }

  /** One transaction. The operation may be started again, so it must change nothing outside it. */
  write<T>(operation: Operation<T>): Promise<T> {
    return noteWrite(
      this.executor,
      this.#next.write(() => this.#opened(operation)),
    );
  }

  /** For an operation that writes with one statement at most. */
  writeOnce<T>(operation: Operation<T>): Promise<T> {
    return noteWrite(
      this.executor,
      this.#next.writeOnce(() => this.#opened(operation)),
    );
  }

  /**
   * `writeOnce` under the settings that `suffices` accepts, and `write` under others.
   * A `shortcut` is tried first, on the settings as last read. If their revision has changed, it
   * must write nothing and give undefined.
   */
  writeOnceIf<T>(
    suffices: (settings: Settings) => boolean,
    operation: Operation<T>,
    shortcut?: (known: KnownSettings) => Work<T | undefined>,
  ): Promise<T> {
    const [cache, { viewpoint }] = [this.#cache, this];
    // A caller's transaction is one already, and on SQLite it may end before any promise settles.
    const inTransaction = this.#borrowed;
    const { known } = cache;
    const tried = this.#next.writeOnce(function* () {
      const quick = known && shortcut ? yield* shortcut(known) : undefined;
      if (quick !== undefined) return { result: quick };
      const context = yield* cache.open(viewpoint);
      return inTransaction || suffices(context.settings)
        ? { result: yield* operation(context) }
        : undefined;
    });
    const written = tried.then((done) => (done ? done.result : this.write(operation)));
    return noteWrite(this.executor, written);
  }

  /** Repeats a step until it is done: each in its own transaction, unless the caller has one. */
  inBatches<State extends { done: boolean }>(
    initial: State,
    step: (context: Context, state: State) => Work<State>,
  ): Promise<State> {
    if (this.#borrowed) {
      return this.write(function* (context) {
        let state = initial;
        while (!state.done) state = yield* step(context, state);
        return state;
      });
    }
    const repeat = async (state: State) => {
      for (let current = state; ; await nextTurn()) {
        const before = current;
        current = await this.write((context) => step(context, before));
        if (current.done) return current;
      }
    };
    return repeat(initial);
  }

  /** The settings as they are stored now. */
  settings(): Promise<Settings> {
    // biome-ignore lint/correctness/useYield: reading the context is all the work.
    return this.read(function* ({ settings }) {
      return settings;
    });
  }

  /** For work that has read the settings' revision by itself. */
  settingsAt(revision: string): Work<Settings> {
    return this.#cache.at(revision);
  }

  seenAs(changes: Partial<Viewpoint>): Scope {
    return new Scope(this.executor, this.#cache, { ...this.viewpoint, ...changes }, this.#borrowed);
  }

  on(executor: Executor): Scope {
    return new Scope(executor, this.#cache, this.viewpoint);
  }

  inTransaction(executor: Executor): Scope {
    return new Scope(executor, this.#cache, this.viewpoint, true);
  }

  *#opened<T>(operation: Operation<T>): Work<T> {
    return yield* operation(yield* this.#cache.open(this.viewpoint));
  }
}
