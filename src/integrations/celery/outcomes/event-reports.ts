import type { Feed, Report, SentRun } from "../../../engine/dispatch/target.js";
import { reportsOfEvents } from "./celery-events.js";
import type { ResultBackend } from "./stored-result.js";

/** The workers' events as reports. */
export function eventReports(events: Feed<Buffer>): Feed<Report> {
  return {
    open: () => events.open(),
    close: () => events.close(),
    take: (store) => events.take((bodies) => store(bodies.flatMap(reportsOfEvents))),
  };
}

/**
 * An event has only a shortened repr of its result; the worker stored the whole of it first. If the
 * backend cannot be reached, this throws, and the events wait for it.
 */
export async function* refinedReports(
  reports: Report[],
  runs: SentRun[],
  backend: ResultBackend | undefined,
): AsyncIterable<Report[]> {
  const ends = reports.filter(({ state }) => state === "succeeded" || state === "failed");
  const ended = new Set(ends.map(({ externalId }) => externalId));
  let rest = reports;
  for await (const batch of backend?.lookUp(runs.filter((run) => ended.has(run.externalId))) ??
    []) {
    const stored = new Map(batch.map((report) => [report.externalId, report]));
    yield rest.flatMap((report) => {
      const exact = stored.get(report.externalId);
      return exact ? fuller(report, exact) : [];
    });
    rest = rest.filter(({ externalId }) => !stored.has(externalId));
  }
  yield rest;
}

function fuller(report: Report, exact: Report): Report {
  if (exact.state !== report.state || report.state === "started") return report;
  // Without result_extended, django-celery-results 2.4 keeps no traceback.
  if (exact.state === "failed" && exact.error.stack === undefined) return report;
  return { ...exact, at: report.at, worker: report.worker };
}
