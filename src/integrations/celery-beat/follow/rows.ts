/** Django's rows as abridged schedules. Only those that have changed are read again. */
import { TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { ForeignDatabase } from "../../foreign-db/foreign-database.js";
import type { RefusedEntry } from "../import/beat-entry.js";
import { isAbsent, noSuchTenant } from "../import/django-tenants.js";
import type { BeatTable, Place } from "../import/readers/beat-catalog.js";
import { readRows, splitRowKey, type TaskRow } from "../import/readers/beat-tables.js";
import {
  NAME_REPEATS,
  type Translation,
  type TranslationContext,
  translate,
} from "../import/translate.js";
import { abridgeRow } from "./abridge.js";
import { type Site, SiteReader } from "./site.js";
import { byId, readVersions } from "./versions.js";

export interface Rows {
  site: Site;
  translations: Translation[];
  refused: RefusedEntry[];
}

interface KnownRow {
  /** The versions of the rows that it was made from. */
  stamp: string;
  timing: TaskRow["timing"];
  outcome: Translation | RefusedEntry;
}

interface KnownPlace {
  /** The versions of the tables that were checked, as one text. */
  versions: string;
  rows: Map<string, KnownRow>;
  /** The tables of timings that its rows use. */
  used: Set<string>;
}

export class RowReader {
  readonly #database: ForeignDatabase;
  readonly #sites: SiteReader;
  /** By `Place.tenant`. */
  #places = new Map<string | null, KnownPlace>();
  #context = "";
  #last: Rows | undefined;

  constructor(database: ForeignDatabase) {
    this.#database = database;
    this.#sites = new SiteReader(database);
  }

  /** A row that has not changed gives the same object as before. */
  async read(around: TranslationContext): Promise<Rows> {
    const context = JSON.stringify([{ ...around, now: 0 }, [...(around.perTenant ?? [])]]);
    if (context !== this.#context) [this.#context, this.#places] = [context, new Map()];
    const hadTenants = this.#last?.site.tenants !== undefined;
    const attempt = () =>
      this.#read(around).catch((error) => {
        this.#sites.forget();
        this.#last = undefined;
        throw error;
      });
    return attempt().catch((error) => {
      // A tenant's schema may have been dropped in the middle of the reading.
      if (hadTenants && error?.code === "unavailable") return attempt();
      throw error;
    });
  }

  /** Reads the rows again, unabridged. A row that has gone or is refused is left out. */
  async readWhole(rows: Translation[], site: Site, around: TranslationContext) {
    const keys = rows.map(({ entry }) => splitRowKey(entry.key as string));
    const whole = new Map<string, Translation>();
    for (const place of site.places) {
      const ids = keys.filter(({ tenant }) => tenant === place.tenant).map(({ id }) => id);
      for await (const page of readRows(this.#database, place, site, ids)) {
        for (const outcome of page.map((row) => outcomeOf(row, around))) {
          if ("spec" in outcome) whole.set(outcome.entry.key as string, outcome);
        }
      }
    }
    return whole;
  }

  async #read(around: TranslationContext): Promise<Rows> {
    const site = await this.#sites.read();
    const asked = site.places.map((place) => this.#tablesToAsk(place));
    const versions = await readVersions(this.#database, asked.flat());
    let changed = false;
    for (const [index, place] of site.places.entries()) {
      const text = (asked[index] as BeatTable[]).map((table) => versions.get(table)).join(";");
      if (site === this.#last?.site && text === this.#places.get(place.tenant)?.versions) continue;
      const rows = await this.#readPlace(place, site, versions, around);
      const used = new Set([...rows.values()].flatMap(({ timing }) => timing?.table ?? []));
      this.#places.set(place.tenant, { versions: text, rows, used });
      changed = true;
    }
    if (!changed && this.#last) return this.#last;
    this.#places = new Map(
      site.places.map(({ tenant }) => [tenant, this.#places.get(tenant) as KnownPlace]),
    );
    this.#last = assemble(site, this.#places.values());
    return this.#last;
  }

  /** Skips a tenant's timing tables that no row uses, as there may be a thousand tenants. */
  #tablesToAsk({ tenant, tables, layout }: Place): BeatTable[] {
    const used = tenant === null ? undefined : this.#places.get(tenant)?.used;
    const matters = (name: string) => name === layout.tasks || (used?.has(name) ?? true);
    return [...tables].filter(([name]) => matters(name)).map(([, table]) => table);
  }

  async #readPlace(
    place: Place,
    site: Site,
    texts: Map<BeatTable, string>,
    around: TranslationContext,
  ): Promise<Map<string, KnownRow>> {
    const versions = new Map(
      [...place.tables].map(([name, table]) => [name, byId(texts.get(table) ?? "")]),
    );
    const tasks = versions.get(place.layout.tasks) as Map<string, string>;
    const stampOf = (id: string, timing: TaskRow["timing"]) => {
      const link = place.tenant === null ? site.links.get(id) : undefined;
      const zone = link?.useTenantTimezone && site.tenants?.get(link.tenant)?.timezone;
      const timingVersion = timing && versions.get(timing.table)?.get(timing.id);
      return [tasks.get(id), timingVersion, link?.tenant, zone].join(" ");
    };
    const before = this.#places.get(place.tenant)?.rows;
    const rows = new Map<string, KnownRow>();
    const stale: string[] = [];
    for (const id of tasks.keys()) {
      const known = before?.get(id);
      // A refusal may lapse with time, as that of a last run in the future does.
      const lapses = known && !("spec" in known.outcome) && site !== this.#last?.site;
      if (known && !lapses && known.stamp === stampOf(id, known.timing)) rows.set(id, known);
      else stale.push(id);
    }
    for await (const page of readRows(this.#database, place, site, stale)) {
      for (const row of page) {
        const whole = outcomeOf(row, around);
        const outcome = "spec" in whole ? abridgeRow(whole) : whole;
        rows.set(row.id, { stamp: stampOf(row.id, row.timing), timing: row.timing, outcome });
      }
    }
    return new Map([...rows].sort(([a], [b]) => Number(a) - Number(b)));
  }
}

function outcomeOf({ entries: [entry], refused }: TaskRow, around: TranslationContext) {
  if (!entry) return refused[0] as RefusedEntry;
  try {
    return translate(entry, around);
  } catch (error) {
    if (!(error instanceof TidebeatError)) throw error;
    return { key: entry.key, name: entry.name, cause: error.message };
  }
}

function assemble(site: Site, places: Iterable<KnownPlace>): Rows {
  const rows: Rows = { site, translations: [], refused: [] };
  const taken = new Set<string>();
  for (const place of places) {
    for (const { outcome } of place.rows.values()) {
      if (!("spec" in outcome)) {
        rows.refused.push(outcome);
        continue;
      }
      const { spec, entry } = outcome;
      const absent = isAbsent(spec.tenant, site.tenants) && noSuchTenant(spec.tenant);
      const cause = absent || (taken.has(keyOf(spec)) && NAME_REPEATS);
      if (cause) rows.refused.push({ key: entry.key, name: entry.name, cause });
      else rows.translations.push(outcome);
      taken.add(keyOf(spec));
    }
  }
  return rows;
}
