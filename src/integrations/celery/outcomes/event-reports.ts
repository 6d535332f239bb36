import type { Feed, Report } from "../../../engine/dispatch/target.js";
import { reportsOfEvents } from "./celery-events.js";
import type { ResultBackend } from "./stored-result.js";

/** The workers' events as reports, with exact results where there is a backend to ask. */
export function eventReports(events: Feed<Buffer>, backend?: ResultBackend): Feed<Report> {
  return {
    open: () => events.open(),
    close: () => events.close(),
    take: (store) =>
      events.take(async (bodies) => {
        const reports = bodies.flatMap(reportsOfEvents);
        if (reports.length > 0) await store(backend ? await refined(reports, backend) : reports);
      }),
  };
}

/**
 * An event has only a shortened repr of its result; the worker stored the whole of it first. If the
 * backend cannot be reached, this throws, and the events wait for it.
 */
async function refined(reports: Report[], backend: ResultBackend): Promise<Report[]> {
  const ended = reports.filter(({ state }) => state === "succeeded" || state === "failed");
  const stored = new Map<string, Report>();
  for (let start = 0; start < ended.length; start += 500) {
    const ids = ended.slice(start, start + 500).map(({ externalId }) => externalId);
    for (const report of await backend.lookUp(ids)) stored.set(report.externalId, report);
  }
  return reports.map((report) => {
    const exact = stored.get(report.externalId);
    if (exact?.state !== report.state || report.state === "started") return report;
    // Without result_extended, django-celery-results 2.4 keeps no traceback.
    if (exact.state === "failed" && exact.error.stack === undefined) return report;
    return { ...exact, at: report.at, worker: report.worker };
  });
}
