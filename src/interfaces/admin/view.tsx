// What every page knows: who is looking, from where, when, and in which zone.
import type { Context } from "hono";
import { type Child, createContext, useContext } from "hono/jsx";
import type { Instant } from "../../core/timing/instant.js";
import { hasRole } from "../../operations/access/role.js";
import type { Scope } from "../../operations/scope/scope.js";
import { tenantZone } from "../../operations/scope/tenant-zone.js";
import { type Operations, operationsIn } from "../app/operations.js";
import type { Caller, Env } from "../http/request.js";
import { respond } from "./document.js";
import { type Query, withQuery } from "./links.js";
import { type Notice, noticeOf } from "./notices.js";

export type PageRequest = Context<Env>;

export interface View {
  beat: Operations;
  scope: Scope;
  principal: Caller;
  /** The one tenant in view; null for the operator. */
  tenant: string | null;
  /** The caller is the tenant itself, and may not set routing or quotas. */
  restricted: boolean;
  mayOperate: boolean;
  mayAdminister: boolean;
  /** By the database's clock. */
  now: Instant;
  /** The zone in which times are shown. */
  zone: string;
  basePath: string;
  csrfToken: string;
  /** What the last action did. */
  notice: string | undefined;
  href(path: string, query?: Query): string;
  render(page: Child, status?: number): Response;
  /** Ends an action: the browser goes to `path`, which says what was done. */
  redirect(path: string, done: Notice, count?: number): Response;
}

const Current = createContext<View | null>(null);

export function useView(): View {
  return useContext(Current) as View;
}

async function viewOf(c: PageRequest): Promise<View> {
  const { scope, principal, basePath, csrfToken } = c.var;
  const moment = await scope.read(function* (context) {
    return { now: context.now, zone: yield* tenantZone(context, context.tenant) };
  });
  const view: View = {
    ...moment,
    beat: operationsIn(scope),
    scope,
    principal,
    tenant: scope.viewpoint.tenant,
    restricted: scope.viewpoint.restricted,
    mayOperate: hasRole(principal, "operator"),
    mayAdminister: hasRole(principal, "admin"),
    basePath,
    csrfToken,
    notice: noticeOf(c.req.query("done"), c.req.query("count")),
    href: (path, query) => basePath + withQuery(path, query),
    render: (page, status = 200) =>
      respond(c, <Current.Provider value={view}>{page}</Current.Provider>, status),
    redirect: (path, done, count) => c.redirect(view.href(path, { done, count }), 303),
  };
  return view;
}

/** A route's handler, which is given the view. */
export function page(handler: (view: View, c: PageRequest) => Response | Promise<Response>) {
  return async (c: PageRequest) => handler(await viewOf(c), c);
}
