// The admin and the API as one site. All that is added after the gate is closed to strangers.
import { type Context, Hono } from "hono";
import { messageOf, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { adminRoutes, assetRoutes, errorPage } from "../admin/routes.js";
import { unsentForm, unsentFormPage } from "../admin/unsent-form.js";
import { API_PATH } from "../api/endpoint.js";
import { healthCheck } from "../api/health-probes.js";
import { Metrics } from "../api/metrics.js";
import { openApiDocument } from "../api/openapi.js";
import { restRoutes } from "../api/rest.js";
import type { App } from "../app/app.js";
import { onlyReads, protectiveHeaders } from "../http/browser.js";
import { gate, isForPrograms } from "../http/gate.js";
import type { Handler, HandlerOptions } from "../http/options.js";
import { PROBLEM_TYPE, problemOf, statusOf } from "../http/problem.js";
import { type Env, requireRole } from "../http/request.js";
import { readsTakeTurns } from "../http/turns.js";
import { askToSignIn, signInRoutes, signOutRoutes } from "./sign-in.js";

export function buildSite(app: App, options: HandlerOptions = {}): Hono<Env> {
  const { authenticate } = options;
  const basePath = options.basePath?.replace(/\/$/, "") ?? "";
  const site = new Hono<Env>({ getPath: (request) => pathBelow(basePath, request) });
  const health = healthCheck(app);
  const metrics = new Metrics();

  site.use(protectiveHeaders, (c, next) => {
    c.set("basePath", basePath);
    return next();
  });
  site.get("/healthz", async (c) => {
    const answer = await health();
    return c.json(answer, answer.ok ? 200 : 503);
  });
  site.get(`${API_PATH}/openapi.json`, (c) => c.json(openApiDocument(basePath)));
  site.route("/", assetRoutes());
  if (!authenticate) site.route("/", signInRoutes(app.scope));

  site.use(...gate(app.scope, authenticate));
  if (!authenticate) site.route("/", signOutRoutes(app.scope));
  site.get("/metrics", async (c) =>
    c.body(await metrics.scrape(c.var.scope), 200, { "content-type": metrics.contentType }),
  );
  site.use(readsTakeTurns);
  site.route(API_PATH, restRoutes());
  site.use((c, next) => (onlyReads(c) ? next() : requireRole("operator")(c, next)));
  site.route("/", adminRoutes());

  const answerError = async (error: unknown, c: Context<Env>) => {
    const problem = problemOf(error);
    const { status, title, detail } = problem;
    if (status >= 500 && !c.req.raw.signal.aborted) {
      const { method, path } = c.req;
      const stack = problem.code === "internal" ? (error as Error).stack : undefined;
      app.logger.error({ method, path, error: messageOf(error), stack }, "a request failed");
    }
    c.status(statusOf(error));
    if (status === 401) c.header("www-authenticate", 'Bearer realm="tidebeat"');
    if (isForPrograms(c)) return c.body(JSON.stringify(problem), undefined, PROBLEM_HEADERS);
    const unsent = problem.code === "too_large" ? undefined : await unsentForm(c);
    if (unsent) return unsentFormPage(c, { status, title, message: detail }, unsent);
    if (status !== 401 || authenticate) return errorPage(c, { status, title, message: detail });
    return askToSignIn(c, { next: onlyReads(c) ? c.req.path + new URL(c.req.url).search : "/" });
  };
  site.onError(answerError);
  site.notFound((c) =>
    answerError(new TidebeatError("not_found", `there is nothing at ${quote(c.req.path)}`), c),
  );
  return site;
}

const PROBLEM_HEADERS = { "content-type": PROBLEM_TYPE };

/**
 * The path stays encoded, so that a slash in a name is no separator. Some frameworks and proxies
 * take the base path off before they pass a request on, and others leave it.
 */
function pathBelow(basePath: string, request: Request): string {
  const { pathname } = new URL(request.url);
  if (!`${pathname}/`.startsWith(`${basePath}/`)) return pathname;
  return pathname.slice(basePath.length) || "/";
}

export function createHandler<Context>(
  app: App,
  options: HandlerOptions<Context> = {},
): Handler<Context> {
  const site = buildSite(app, options as HandlerOptions);
  return async (request, context) => site.fetch(request, { context });
}
