// Who got a copy of a source, and who should have and did not.
import { check } from "../../core/model/check.js";
import { type Page, PUBLIC_TENANT, tenantId } from "../../core/model/fields.js";
import type { Schedule } from "../../core/model/schedule.js";
import { countCopies, findCopyIds, withoutCopy } from "../../core/store/queries/copies.js";
import { findScheduleBatch, findScheduleFields } from "../../core/store/queries/schedules.js";
import { findTenantIds, readTenantRules } from "../../core/store/queries/tenants.js";
import { requireOperator } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { present } from "./review.js";

/** The most copies that are counted, and the most tenants that one page looks at. */
export const COPIES_EXAMINED = 10_000;

interface Paging {
  /** A tenant's id. */
  cursor?: string | undefined;
  limit: number;
}

function startOf(context: Context, cursor?: string): string {
  requireOperator(context, "see a source's copies");
  return cursor ? check(tenantId, cursor, "cursor") : "";
}

export function copiesByStatus(scope: Scope, source: Schedule) {
  return scope.read(function* (context) {
    startOf(context);
    return yield* countCopies(source.id, COPIES_EXAMINED);
  });
}

/** In the order of tenant. */
export function listCopies(
  scope: Scope,
  source: Schedule,
  paging: Paging,
): Promise<Page<Schedule>> {
  return scope.read(function* (context) {
    const { cursor, limit } = paging;
    const found = yield* findCopyIds(source.id, startOf(context, cursor), limit + 1);
    if (found.length === 0) return { items: [], cursor: null };
    const { rows } = yield* findScheduleBatch({ ids: found.map(({ id }) => id), limit });
    const next = rows.length < found.length ? rows.at(-1)?.tenant : undefined;
    return { items: yield* present(context, rows), cursor: next ?? null };
  });
}

export interface MissingCopy {
  tenant: string;
  /** With "not_made", the source was a past one-off, invalid or retired when the tenant came. */
  why: "no_tenant" | "name_taken" | "not_made";
}

/** The source's targets that have no copy. A page may be short, and still have a cursor. */
export function listMissingCopies(
  scope: Scope,
  { id, name, tenants }: Schedule,
  { cursor, limit }: Paging,
): Promise<Page<MissingCopy>> {
  return scope.read(function* (context) {
    const after = startOf(context, cursor);
    const targets = Array.isArray(tenants)
      ? (tenants as string[])
          .map(String)
          .filter((each) => each > after)
          .sort()
          .slice(0, COPIES_EXAMINED)
      : yield* findTenantIds(after, COPIES_EXAMINED);
    const reached = targets.filter((each) => tenants !== "all" || each !== PUBLIC_TENANT);
    const missing = yield* withoutCopy(id, reached);
    const shown = missing.slice(0, limit);
    const known = yield* readTenantRules(shown);
    const namesakes = yield* findScheduleFields({ tenant: shown, names: [name] });
    const why = (tenant: string): MissingCopy["why"] => {
      if (!known.has(tenant)) return "no_tenant";
      return namesakes.some((own) => own.tenant === tenant) ? "name_taken" : "not_made";
    };
    const last = missing.length > limit ? shown.at(-1) : targets[COPIES_EXAMINED - 1];
    return { items: shown.map((tenant) => ({ tenant, why: why(tenant) })), cursor: last ?? null };
  });
}
