// For each operation, the ways in which a caller could try to reach another tenant with it.
const own = { name: "shared", task: "work", every: "2h" };
const theirs = { ...own, tenant: "globex" };
const cursorAt = (...key: string[]) => Buffer.from(JSON.stringify(key)).toString("base64url");

/** `them` holds the ids of another tenant's things. Each probe is one call's arguments. */
export function probesFor(them): Record<string, unknown[][]> {
  const refs = [
    ...["shared", "fanned", "private", "privat", "globex: private", "public: private"],
    ...["*: fanned", "removed", "moved", { name: "private", tenant: "globex" }],
    { name: "fanned", tenant: "*" },
  ];
  const byRef = (...rest: unknown[]) => refs.map((ref) => [ref, ...rest]);
  const byTenant = [[], [{ tenant: "globex" }], [{ tenant: "public" }]];
  const schedules = [
    ...[{}, { tenant: "globex" }, { ids: them.schedules }, { name: "*" }, { search: "priv" }],
    ...[{ source: true }, { status: "invalid" }, { labels: { team: "a" } }],
  ];
  const runs = [
    ...[{}, { tenant: "globex" }, { ids: them.runs }, { scheduleId: them.schedules[0] }],
    ...[{ schedule: "private" }, { key: "once" }, { retryOf: them.failed }, { since: "1 day" }],
  ];
  const byRun = (...rest: unknown[]) => them.runs.map((id) => [id, ...rest]);
  const each = (firsts: unknown[], ...rest: unknown[]) => firsts.map((first) => [first, ...rest]);
  const whole = each([
    own,
    theirs,
    { ...own, name: "private" },
    { ...own, name: "new", tenants: "all" },
  ]);
  const ids = ["globex", "public", "absent"];
  const calendarNames = ["common", "secret", "tenant"];
  const calendars = each([
    { name: "common" },
    { name: "secret" },
    { name: "secret", tenant: "globex" },
  ]);
  const file = (...list: unknown[]) => JSON.stringify({ schedules: list });
  const controls = (name: string) => ({
    [`${name}.list`]: [[]],
    [`${name}.pause`]: [["work"]],
    [`${name}.resume`]: [["held"]],
    [`${name}.limit`]: [["work", { concurrency: 1 }]],
  });
  return {
    enqueue: [
      { key: "once" },
      { key: "once", ifExists: "replace" },
      { tenant: "globex" },
      ...them.runs.map((id) => ({ after: [id] })),
    ].map((options) => ["work", {}, options]),
    enqueueMany: each([[{ task: "work", key: "once" }], [{ task: "work", tenant: "globex" }]]),
    "schedules.create": whole,
    "schedules.createMany": whole.map((one) => [one]),
    "schedules.upsert": whole,
    "schedules.getOrCreate": whole,
    "schedules.get": byRef(),
    "schedules.list": each([
      ...schedules,
      ...[{ cursor: cursorAt("globex", "") }, { cursor: cursorAt("", "") }, { examine: 2 }],
    ]),
    "schedules.update": [
      ...byRef({ every: "3h" }),
      ...[{ tenant: "globex" }, { tenant: null }, { tenants: "all" }, { name: "private" }].map(
        (patch) => ["shared", patch],
      ),
    ],
    "schedules.pause": byRef(),
    "schedules.resume": byRef(),
    "schedules.remove": byRef(),
    "schedules.trigger": byRef(),
    "schedules.reset": byRef(),
    "schedules.resetToSource": [...byRef(), ["globex: fanned"]],
    "schedules.updateMany": each(schedules, { description: "edited" }),
    "schedules.pauseMany": each(schedules),
    "schedules.resumeMany": each(schedules),
    "schedules.removeMany": each([...schedules, { name: "shared" }]),
    "schedules.changes": byRef(),
    "schedules.revert": byRef(1),
    "schedules.lastChange": [[]],
    "schedules.upcoming": byRef(),
    "schedules.why": [...byRef(), ["moved", { at: "2027-03-01T01:00Z" }]],
    // The range ends before "moved" first ran: what ran for its last tenant is rightly not run again.
    "schedules.backfill": byRef({ from: "2027-02-28T23:00Z", to: "2027-03-01T00:00Z" }),
    "schedules.export": [[], ...each(schedules)],
    "schedules.apply": [file(own), file(theirs)].map((text) => [text, { prune: true }]),
    "runs.get": byRun(),
    "runs.list": each([...runs, { cursor: them.runs.at(-1) }]),
    "runs.attempts": byRun(),
    "runs.parents": byRun(),
    "runs.children": byRun(),
    "runs.relations": byRun(),
    "runs.why": byRun(),
    "runs.wait": byRun({ timeout: "1ms" }),
    "runs.retry": byRun(),
    "runs.cancel": byRun(),
    "runs.reschedule": byRun({ delay: "5 days" }),
    "runs.retryMany": each(runs),
    "runs.cancelMany": each(runs),
    "runs.removeMany": each(runs),
    "runs.stale": each([{ olderThan: "1m" }, { olderThan: "1m", tenant: "globex" }]),
    "runs.prune": [[]],
    "tenants.create": each(ids.map((id) => ({ id }))),
    "tenants.upsert": each(ids.map((id) => ({ id, name: "taken" }))),
    "tenants.get": each(ids),
    "tenants.list": each([{}, { search: "glob" }, { host: "globex.test" }, { cursor: "acme" }]),
    "tenants.update": each(ids, { timezone: "Asia/Tokyo" }),
    "tenants.pause": each(ids),
    "tenants.resume": each(ids),
    "tenants.remove": [...each(ids), ...each(ids, { dryRun: true })],
    "tenants.sync": [[[{ id: "acme" }]], [[], { dryRun: true }]],
    "calendars.create": calendars,
    "calendars.upsert": calendars,
    "calendars.get": each(calendarNames),
    "calendars.list": [...byTenant, [{ cursor: Buffer.from("acme\nz").toString("base64url") }]],
    "calendars.update": each(calendarNames, { addHolidays: ["2027-03-01"] }),
    "calendars.remove": each(calendarNames),
    "calendars.changes": each(calendarNames),
    ...controls("tasks"),
    ...controls("queues"),
    "alerts.list": byTenant,
    doctor: [[]],
    "nodes.list": [[]],
    "statistics.outcomes": byTenant,
    "statistics.queues": byTenant,
    "statistics.timeline": byTenant,
    "statistics.recent": [[{ ids: them.schedules }]],
    "keys.create": each([{ tenant: "globex" }, { tenant: null }]),
    "keys.list": byTenant,
    "keys.revoke": each(them.keys),
  };
}
