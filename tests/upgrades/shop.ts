// The application whose database the fixtures hold.
import { join } from "node:path";
import { defineTask, stringifyJson } from "../../src/index.js";

export const fixtureFolder = join(import.meta.dirname, "fixtures");
export const OPENED_AT = "2027-03-01T08:00:00.000Z";
export const DUMPED_AT = "2027-03-01T11:30:00.000Z";

const report = defineTask("reports.send", {
  run(input, { log }) {
    log.info("sending");
    return { sent: input };
  },
});

const charge = defineTask("billing.charge", {
  attempts: 2,
  backoff: { initial: "1h" },
  run() {
    // A real stack would put the paths of one machine in the fixtures.
    throw Object.assign(new Error("card declined"), { stack: "Error: card declined" });
  },
});

export const config = {
  defaults: { timezone: "Europe/Berlin" },
  tasks: [report, charge],
  schedules: [
    { name: "hourly", task: report, cron: "0 * * * *", editable: true },
    { name: "digest", task: report, cron: "0 20 * * *", tenants: "all", timezone: "tenant" },
  ],
};

/** All that the library shows of a database. A summary is worded afresh by each version. */
export async function contentsOf(beat) {
  const all = async (list) => (await list({ limit: 1_000 })).items;
  const [schedules, runs] = [await all(beat.schedules.list), await all(beat.runs.list)];
  const contents = {
    schedules: schedules.map(({ summary, ...schedule }) => schedule),
    changes: await Promise.all(
      schedules.map(({ tenant, name }) =>
        (tenant ? beat.tenant(tenant) : beat).schedules.changes(name),
      ),
    ),
    runs,
    attempts: await Promise.all(runs.map(({ id }) => beat.runs.attempts(id))),
    tenants: await all(beat.tenants.list),
    calendars: await all(beat.calendars.list),
    keys: await all(beat.keys.list),
  };
  return JSON.parse(stringifyJson(contents));
}
