/** Where Django's tables are, and its tenants. Each is read again only when it has changed. */
import type { ForeignDatabase } from "../../foreign-db/foreign-database.js";
import { findCatalogs, type Place } from "../import/readers/beat-catalog.js";
import type { Tenancy } from "../import/readers/beat-tables.js";
import { DJANGO_CELERY_BEAT } from "../import/readers/table-layouts.js";
import {
  findTenantTables,
  readDjangoTenants,
  readLinks,
  type TenantTables,
} from "../import/readers/tenant-tables.js";
import { readSiteVersions, type SiteVersions } from "./versions.js";

/** How soon new tables or new grants are noticed, where no version tells of them. */
const LOOK_AGAIN_MS = 60_000;

export interface Site extends Tenancy {
  places: Place[];
  tenantTables: TenantTables | undefined;
  warnings: string[];
}

export class SiteReader {
  readonly #database: ForeignDatabase;
  #found: Awaited<ReturnType<typeof findTenantTables>> | undefined;
  #foundAt = 0;
  #last: { site: Site; versions: SiteVersions } | undefined;

  constructor(database: ForeignDatabase) {
    this.#database = database;
  }

  forget(): void {
    this.#found = undefined;
  }

  /** Gives the same object for as long as nothing changes, and for a minute at most. */
  async read(): Promise<Site> {
    const database = this.#database;
    if (!this.#found || performance.now() - this.#foundAt > LOOK_AGAIN_MS) {
      this.#last = undefined;
      this.#found = await findTenantTables(database);
      this.#foundAt = performance.now();
    }
    const [{ tables, warnings }, last] = [this.#found, this.#last];
    const versions = await readSiteVersions(database, tables, DJANGO_CELERY_BEAT.tasks);
    const sameTenants =
      last?.versions.schemas === versions.schemas && last.versions.tenants === versions.tenants;
    if (sameTenants && last.versions.links === versions.links) return last.site;

    const links = tables ? await readLinks(database, tables) : new Map();
    let site: Site;
    if (sameTenants) site = { ...last.site, links };
    else {
      const tenants = tables && (await readDjangoTenants(database, tables));
      const [{ places, warnings: unread }] = await findCatalogs(
        database,
        [DJANGO_CELERY_BEAT],
        tenants,
      );
      site = { tenants, links, places, tenantTables: tables, warnings: [...warnings, ...unread] };
    }
    this.#last = { site, versions };
    return site;
  }
}
