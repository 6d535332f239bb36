// A story that calls every operation, each in a way that does real work.
import { connect, defineTask, stringifyJson } from "../../../src/index.js";
import { open, work } from "../../operations/schedules/apps.js";
import { cleanUp } from "../../support/index.js";

const fail = defineTask("fail", { run: () => Promise.reject(new Error("no")) });

/** What libraries like to take for a placeholder, an escape, a date or a number. */
const AWKWARD = {
  text: `$1 ? ?? :name \\? ' " {a,"b"} é😀`,
  when: "2027-03-01T00:00:00.000Z",
  n: 0.1,
};
const hourly = { task: "work", cron: "0 * * * *" };

/** An installation with some history, on a clock that then stands still. */
export async function withHistory(database: string) {
  const declared = [{ ...hourly, name: "declared" }];
  const config = { tasks: [work, fail], schedules: declared, retention: "1h" };
  const app = await open(database, config);
  await app.schedules.create({ ...hourly, name: "failing", task: "fail" });
  await app.enqueue("unserved");
  for (const _ of [1, 2, 3]) await app.advance("1h");
  await app.close();
  const beat = await connect({ ...config, database, clock: { now: () => +app.now() } });
  cleanUp(() => beat.close());
  return beat;
}

/** Gives each call's path with its answer. */
export async function callEverything(client) {
  const answers = [];
  const call = async (path: string, ...parameters) => {
    const operation = path.split(".").reduce((at, key) => at[key], client);
    const answer = await operation(...parameters);
    // Secrets and the names of nodes are random.
    const text = stringifyJson(answer ?? null).replace(/tb_[\w-]+|-\d+-[\da-f]{6}\b/g, "…");
    answers.push([path, JSON.parse(text)]);
    return answer;
  };
  const each = async (group: string, names: string, ...parameters) => {
    for (const name of names.split(" ")) await call(`${group}.${name}`, ...parameters);
  };

  await call("tenants.sync", [
    { id: "acme", hosts: ["acme.test"] },
    { id: "globex", paused: true },
  ]);
  await call("tenants.create", { id: "initech", data: AWKWARD });
  await call("tenants.upsert", { id: "acme", name: AWKWARD.when });
  await call("tenants.update", "acme", { timezone: "Asia/Tokyo" });
  await each("tenants", "pause resume get", "acme");
  await call("tenants.list", { search: "a" });

  await call("calendars.create", { name: "bank", holidays: ["2027-12-24"] });
  await call("calendars.upsert", { name: "spare" });
  await call("calendars.update", "bank", { addHolidays: ["2027-12-31"] });
  await each("calendars", "get changes", "bank");
  await call("calendars.remove", "spare");
  await call("calendars.list");

  const labels = { team: "a?" };
  await call("schedules.create", {
    ...hourly,
    name: "one",
    input: AWKWARD,
    labels,
    calendar: "bank",
  });
  await call("schedules.createMany", [
    { ...hourly, name: "fanned", tenants: "all", editable: true, description: AWKWARD.text },
    { task: "work", name: "later", at: "2028-01-01T00:00Z", enabled: false, labels },
    { task: "work", name: "dawn", solar: "sunrise", latitude: 52, longitude: 13 },
    { task: "work", name: "dusk", solar: "sunset", latitude: 48.25, longitude: -1.5 },
  ]);
  await each("schedules", "upsert getOrCreate", { task: "work", name: "two", every: "90s" });
  for (const name of ["one", "declared", "acme: fanned"])
    await call("schedules.update", name, { priority: 3 });
  await each("schedules", "pause resume get trigger changes upcoming why", "one");
  await call("schedules.revert", "one", 1);
  await call("schedules.reset", "declared");
  await call("schedules.resetToSource", "acme: fanned");
  await call("schedules.backfill", "one", { from: "2027-03-01T00:00Z", to: "2027-03-01T02:00Z" });
  await call("schedules.updateMany", { labels }, { description: "edited" });
  await each("schedules", "pauseMany resumeMany export", { labels });
  const { items: schedules } = await call("schedules.list");
  await call("schedules.apply", "schedules: [{ name: filed, task: work, every: 1d }]");
  await call("schedules.remove", "two");
  await call("schedules.removeMany", { name: "later" });
  await call("schedules.lastChange");

  const run = await call("enqueue", "work", AWKWARD, { key: "k", delay: "1h" });
  await call("enqueue", "work", { again: true }, { key: "k", ifExists: "replace", delay: "2h" });
  const [, child] = await call("enqueueMany", [
    { ref: "a", task: "work", input: AWKWARD, priority: 1 },
    { task: "fail", after: ["a", run.id], tenant: "public", key: AWKWARD.text },
    { task: "work", delay: "1d", expiresIn: "1h", queue: "slow", tenant: "acme" },
  ]);
  const [failed] = (await call("runs.list", { state: "failed" })).items;
  await each("runs", "get attempts wait retry", failed.id);
  await each("runs", "parents relations why", child.id);
  await call("runs.reschedule", run.id, { delay: "5 days" });
  await each("runs", "children cancel", run.id);
  await call("runs.retryMany", { state: "failed" });
  await call("runs.stale", { olderThan: "1m" });
  await each("runs", "cancelMany removeMany", { task: "unserved" });

  for (const group of ["tasks", "queues"]) {
    await call(`${group}.limit`, "work", { concurrency: 2 });
    await each(group, "pause resume", "work");
    await call(`${group}.list`);
  }
  await each("statistics", "outcomes queues timeline");
  await call("statistics.recent", { ids: schedules.map(({ id }) => id) });
  for (const path of ["alerts.list", "nodes.list", "doctor", "runs.prune"]) await call(path);
  await call("keys.revoke", (await call("keys.create", { tenant: "acme" })).id);
  await call("keys.list");
  await call("tenants.remove", "initech");
  return answers;
}

export const pathsIn = (group: object, prefix = ""): string[] =>
  Object.entries(group).flatMap(([key, value]) =>
    typeof value === "function" ? prefix + key : pathsIn(value, `${prefix}${key}.`),
  );
