/** Stores what a Celery app says besides its entries: its facts, its routes and its zone. */
import { messageOf, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { check } from "../../../core/model/check.js";
import { type Route, routeSchema } from "../../../core/model/route.js";
import { type AppSettings, Settings } from "../../../core/model/settings.js";
import { hasScheduleOnDefaultZone } from "../../../core/store/queries/default-zone.js";
import { markAllForReview } from "../../../core/store/queries/reviews.js";
import { readSettings, writeSettings } from "../../../core/store/queries/settings.js";
import {
  lock,
  readSharedValue,
  writeSharedValues,
} from "../../../core/store/queries/shared-values.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Context } from "../../../operations/scope/scope.js";
import { checkCeleryApp } from "../../celery/options.js";
import { PYTHON_FACTS_KEY, type PythonFacts } from "../owners.js";
import type { PythonApp } from "./readers/python-app.js";
import { countOf, secondsOf } from "./written-values.js";

/** Gives the context with the settings as they are afterwards. */
export function* storeApp(
  context: Context,
  name: string,
  app: PythonApp,
  timezone: string,
  warnings: string[],
): Work<Context> {
  checkCeleryApp(app.sending);
  const facts = JSON.stringify({ timezone, ...app.facts } satisfies PythonFacts);
  if ((yield* readSharedValue(PYTHON_FACTS_KEY)) !== facts)
    yield* writeSharedValues([[PYTHON_FACTS_KEY, facts]]);
  yield* lock("settings");
  const before = new Settings(yield* readSettings(), context.settings.own);
  const stored = before.stored.apps.get(name);
  const value: AppSettings = { routes: routesOf(app, warnings), celery: app.sending };
  warnings.push(...findClashes(name, app, before), ...app.audit);
  // Becoming the database's default must not move a schedule that was made without it.
  const wouldMove =
    !stored?.defaults && timezone !== before.timezone && (yield* hasScheduleOnDefaultZone());
  if (!wouldMove) value.defaults = { timezone };
  if (JSON.stringify(value) === JSON.stringify(stored)) return { ...context, settings: before };

  yield* writeSettings([{ kind: "app", name, value }]);
  const settings = new Settings(yield* readSettings(), context.settings.own);
  if (settings.timezone !== before.timezone) yield* markAllForReview();
  return { ...context, settings };
}

/** A node has one broker, and takes the names in it from the oldest app. */
function findClashes(name: string, { sending }: PythonApp, { stored }: Settings): string[] {
  const [oldest, other] = [...stored.apps].find(([each, app]) => each === name || app.celery) ?? [];
  const theirs = oldest === name ? undefined : other?.celery;
  if (!theirs) return [];
  return (["transportOptions", "resultKeyPrefix", "controlExchange", "eventExchange"] as const)
    .filter((key) => JSON.stringify(sending[key]) !== JSON.stringify(theirs[key]))
    .map((key) => `It differs from ${oldest} in ${key}, and that app's value applies.`);
}

function routesOf(app: PythonApp, warnings: string[]): Route[] {
  const routes: Route[] = [];
  for (const route of app.routes) {
    try {
      const given = {
        task: route.name,
        queue: route.queue,
        exchange: route.exchange,
        routingKey: route.routingKey,
        priority: countOf("priority", route.priority),
        expiresIn: secondsOf("expires", route.expireSeconds),
        timeLimit: secondsOf("time_limit", route.timeLimit),
        softTimeLimit: secondsOf("soft_time_limit", route.softTimeLimit),
      };
      const set = Object.entries(given).filter(([, value]) => value != null);
      routes.push(check(routeSchema, Object.fromEntries(set), "a route"));
    } catch (error) {
      if (!(error instanceof TidebeatError)) throw error;
      warnings.push(`The route of ${route.name} is left out: ${messageOf(error)}`);
    }
  }
  return [...routes, { task: "*", queue: app.defaultQueue }];
}
