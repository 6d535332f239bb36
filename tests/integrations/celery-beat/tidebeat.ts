// A Tidebeat on an injected clock, whose follower and scheduler move one pass at a time.

import { Follower } from "../../../src/integrations/celery-beat/follow/follower.js";
import { importSource } from "../../../src/integrations/celery-beat/import/import-source.js";
import { App } from "../../../src/interfaces/app/app.js";
import { clientFor } from "../../../src/interfaces/app/operations.js";
import { cleanUp } from "../../support/index.js";
import { NOW } from "./sources.js";

export async function tidebeatOn(database: string, config = {}) {
  let now = NOW;
  const logged: string[] = [];
  const write = (fields, message) => logged.push(`${message} ${JSON.stringify(fields)}`);
  const logger = { debug() {}, info: write, warn: write, error: write };
  const app = await App.open({ database, clock: { now: () => now }, logger, ...config });
  const running = app.createNode(["scheduler"], { maxInterval: 5_000, drain: 0 });
  await running.join();
  cleanUp(() => running.presence.stop().then(() => app.close()));
  const beat = clientFor(app.database, app.scope);
  const all = async (list, filter) => (await list({ ...filter, limit: 1000 })).items;

  return {
    ...beat,
    app,
    log: () => logged.join("\n"),
    import: (source, options = {}) => importSource(app.scope, source, options),
    /** `time` is an instant, or a time of day on the day of `NOW`. */
    setClock(time: string) {
      now = Date.parse(time.includes("T") ? time : `2025-06-11T${time}Z`);
    },
    async fire() {
      while ((await running.scheduler.pass()) === 0);
    },
    follower(settings) {
      const follower = new Follower(running.node, settings);
      cleanUp(() => follower.stop());
      return follower;
    },
    /** The occurrences that became runs, as times of day. */
    async fired(schedule: string) {
      const runs = await all(beat.runs.list, { schedule });
      return runs
        .filter(({ state }) => state !== "skipped")
        .map(({ scheduledFor }) => scheduledFor.toISOString().slice(11, 19))
        .sort();
    },
    async schedule(name: string) {
      return (await all(beat.schedules.list, {})).find((schedule) => schedule.name === name);
    },
  };
}
