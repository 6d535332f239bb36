// A sound request for every endpoint, aimed at things that belong to one tenant.
import { methodAndPath } from "../../../src/interfaces/api/endpoint.js";

/** In the data of everything that `furnish` makes, and in no request. */
export const PRIVATE = "acme-confidential";

export const CONFIG = {
  tenantDefaults: { tasks: ["work"] },
};

let serial = 0;

/** Gives the tenant "acme" enough fresh things for one call of every endpoint, in their order. */
export async function furnish(beat) {
  const acme = beat.tenant("acme");
  const name = `s${++serial}`;
  const work = { task: "work", every: "1h", input: { note: PRIVATE } };
  await beat.tenants.upsert({ id: "acme", name: PRIVATE });
  await beat.tenants.upsert({ id: `${name}-spare`, name: PRIVATE });
  await beat.schedules.create({
    task: "work",
    every: "1h",
    name: `${name}-fan`,
    tenants: ["acme"],
  });
  const [{ id }] = await acme.schedules.createMany([
    { ...work, name },
    { ...work, name: `${name}-spare` },
  ]);
  await acme.schedules.update(name, { description: PRIVATE });
  const later = () => acme.enqueue("work", work.input, { delay: "1h" });
  const [waiting, spareRun] = [(await later()).id, (await later()).id];
  const finished = (await acme.runs.cancel((await acme.schedules.trigger(name)).id)).id;
  const spent = (await acme.runs.cancel((await later()).id)).id;
  await acme.calendars.upsert({ name });
  await acme.calendars.upsert({ name: `${name}-spare` });
  const key = (await acme.keys.create({ name: PRIVATE })).id;
  return { name, id, waiting, spareRun, finished, spent, key };
}

function samples({ name, id, waiting, spareRun, finished, spent, key }) {
  const timing = { task: "work", every: "2h" };
  const schedules = { filter: { ids: [id] } };
  const runs = { filter: { ids: [waiting, finished] } };
  const file = `schedules:\n  - { name: ${name}-file, task: work, every: 1h, tenant: acme }\n`;
  return {
    "schedules.create": { body: { ...timing, tenant: "acme" } },
    "schedules.upsert": { body: timing },
    "schedules.update": { body: { every: "3h" } },
    "schedules.getOrCreate": { body: timing },
    "schedules.resetToSource": { subject: `${name}-fan` },
    "schedules.revert": { body: { version: 1 } },
    "schedules.backfill": {
      body: { from: "2027-03-01T08:00Z", to: "2027-03-01T11:00Z", force: true },
    },
    "schedules.apply": { body: file },
    "schedules.createMany": { body: [{ ...timing, tenant: "acme" }] },
    "schedules.updateMany": { body: { ...schedules, patch: { every: "3h" } } },
    "schedules.pauseMany": { body: schedules },
    "schedules.resumeMany": { body: schedules },
    "schedules.remove": { subject: `${name}-spare` },
    "schedules.removeMany": { body: { ...schedules, dryRun: true } },
    enqueue: { body: { task: "work", tenant: "acme" } },
    enqueueMany: { body: [{ task: "work", tenant: "acme" }] },
    "runs.stale": { query: "olderThan=0s" },
    "runs.cancel": { subject: spareRun },
    "runs.reschedule": { subject: waiting, body: { delay: "2h" } },
    "runs.retryMany": { body: runs },
    "runs.cancelMany": { body: runs },
    "runs.removeMany": { body: { filter: { ids: [spent] } } },
    "tenants.create": { body: { id: `new-${name}` } },
    "tenants.upsert": { body: { timezone: "Asia/Tokyo" } },
    "tenants.update": { body: { timezone: "Asia/Seoul" } },
    "tenants.remove": { subject: `${name}-spare` },
    "tenants.sync": { query: "dryRun=true", body: [{ id: "acme" }] },
    "calendars.create": { body: { name: `new-${name}`, tenant: "acme" } },
    "calendars.upsert": { body: { holidays: ["2027-05-31"] } },
    "calendars.update": { body: { addHolidays: ["2027-06-18"] } },
    "calendars.remove": { subject: `${name}-spare` },
    "tasks.limit": { body: { concurrency: 2 } },
    "queues.limit": { body: { rateLimit: { limit: 5, per: "1m" } } },
    "statistics.recent": { query: `ids=${id}` },
    "keys.create": { body: { tenant: "acme" } },
    "keys.revoke": { subject: key },
    readHolidays: { body: "date\n2027-05-31\n" },
    occurrences: { body: { cron: "0 9 * * *" } },
  };
}

const tenantFor = ({ route }) => (/\/(schedules|calendars)\/\{/.test(route) ? "acme" : null);

/** Gives the route below /api/v1, and the body. */
export function sampleFor(endpoint, things, tenant = tenantFor(endpoint)) {
  const [method, template] = methodAndPath(endpoint);
  const usual = {
    schedules: things.name,
    calendars: things.name,
    runs: things.finished,
    tenants: "acme",
  };
  const {
    subject = usual[endpoint.operation.split(".")[0]] ?? "work",
    query,
    body,
  } = samples(things)[endpoint.operation] ?? {};
  const parameters = new URLSearchParams(query);
  if (tenant) parameters.set("tenant", tenant);
  return { route: `${method} ${template.replace(/\{\w+\}/, subject)}?${parameters}`, body };
}
