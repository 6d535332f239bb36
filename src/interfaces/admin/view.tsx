// What every page knows: who is looking, from where, when, and in which zone.
import { randomUUID } from "node:crypto";
import type { Context } from "hono";
import { type Child, createContext, useContext } from "hono/jsx";
import type { Settings } from "../../core/model/settings.js";
import { fitsPattern } from "../../core/model/text.js";
import { readSharedValue } from "../../core/store/queries/shared-values.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Instant } from "../../core/timing/instant.js";
import { hasRole } from "../../operations/access/role.js";
import { allowedTasks } from "../../operations/scope/confinement.js";
import type { Scope } from "../../operations/scope/scope.js";
import { withoutNodeNames } from "../app/node-names.js";
import { type Operations, operationsIn } from "../app/operations.js";
import type { ActionReport } from "../app/reports.js";
import { onlyReads } from "../http/browser.js";
import type { Caller, Env } from "../http/request.js";
import { respond } from "./document.js";
import { withTimesIn } from "./format.js";
import { type Query, withQuery } from "./links.js";
import { NOTICE_PARAMETER, readNotice, signNotice } from "./notices.js";

export type PageRequest = Context<Env>;

export interface View {
  beat: Operations;
  scope: Scope;
  principal: Caller;
  /** Read when the request came. They cover all tenants, so show a tenant only its own part. */
  settings: Settings;
  /** The one tenant in view; null for the operator. */
  tenant: string | null;
  /** The caller is the tenant itself, and may not set routing or quotas. */
  restricted: boolean;
  mayOperate: boolean;
  mayAdminister: boolean;
  /** The tasks that may be used here, with `*` for any text. */
  allowedTasks: string[];
  /** Whether the caller may make runs of this task or, with none given, of any. */
  mayStart(task?: string): boolean;
  /** By the database's clock. */
  now: Instant;
  /** The zone in which times are shown, and typed. */
  zone: string;
  basePath: string;
  csrfToken: string;
  /** A random id for this rendering of the page, so that each form acts once: see action.ts. */
  showing: string;
  /** The page's address below the base path. Undefined for the answer to a post, which has none. */
  here: string | undefined;
  /** What the last action did. */
  notice: ActionReport | undefined;
  href(path: string, query?: Query): string;
  /** One of our own messages, for this reader: its times in the zone, and no node named to a tenant. */
  words(message: string, zone?: string): string;
  render(page: Child, status?: number): Response;
  /** Ends an action: the browser goes to `path`, which says what was done. */
  redirect(path: string, report: ActionReport): Response;
}

const Current = createContext<View | null>(null);

export function useView(): View {
  return useContext(Current) as View;
}

async function viewOf(c: PageRequest): Promise<View> {
  const { scope, principal, basePath, csrfToken } = c.var;
  const { tenant, restricted } = scope.viewpoint;
  const { now, zone, tasks, secret, settings } = await scope.read(function* (context) {
    const { now, settings } = context;
    const rules = tenant === null ? undefined : (yield* readTenantRules([tenant])).get(tenant);
    return {
      now,
      settings,
      zone: rules?.timezone ?? settings.timezone,
      tasks: allowedTasks(context, rules),
      secret: yield* readSharedValue("form secret"),
    };
  });
  const noticeKey = JSON.stringify([secret, csrfToken, principal]);
  const query = new URL(c.req.url).searchParams;
  query.delete(NOTICE_PARAMETER);
  const mayOperate = hasRole(principal, "operator");
  const view: View = {
    ...{ now, zone, scope, principal, tenant, restricted, basePath, csrfToken },
    allowedTasks: tasks,
    settings,
    beat: operationsIn(scope),
    mayOperate,
    mayAdminister: hasRole(principal, "admin"),
    mayStart: (task) =>
      mayOperate && tasks.some((each) => task === undefined || fitsPattern(task, each)),
    showing: randomUUID(),
    here: onlyReads(c) ? withQuery(c.req.path, Object.fromEntries(query)) : undefined,
    notice: readNotice(c.req.query(NOTICE_PARAMETER), noticeKey),
    href: (path, query) => basePath + withQuery(path, query),
    words: (message, inZone = zone) =>
      withTimesIn(inZone, tenant === null ? message : withoutNodeNames(message)),
    render: (page, status = 200) =>
      respond(c, <Current.Provider value={view}>{page}</Current.Provider>, status),
    redirect: (path, report) =>
      c.redirect(view.href(path, { [NOTICE_PARAMETER]: signNotice(report, noticeKey) }), 303),
  };
  return view;
}

/** A route's handler, which is given the view. One that changes something is an `action`. */
export function page(handler: (view: View, c: PageRequest) => Response | Promise<Response>) {
  return async (c: PageRequest) => handler(await viewOf(c), c);
}
