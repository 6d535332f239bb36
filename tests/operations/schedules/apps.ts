import { defineTask } from "../../../src/index.js";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { cleanUp } from "../../support/index.js";

/** A Monday. */
export const START = "2027-03-01T00:00:00Z";

export const work = defineTask("work", { run: () => "done" });

/** A node on an injected clock, closed after the test. Opening a second is a restart, or a peer. */
export async function open(database: string, config = {}, now: Date | string = START) {
  const app = await createTestApp({ tasks: [work], ...config }, { database, now });
  let closed: Promise<void> | undefined;
  const close = () => (closed ??= app.close());
  cleanUp(close);
  return { ...app, close };
}

/** "03-01 09:00", with seconds where there are any. */
export const short = (date: Date | null) =>
  date?.toISOString().slice(5, 19).replace("T", " ").replace(/:00$/, "") ?? null;

/** Oldest first. */
export async function runsOf(client, schedule: string, filter = {}) {
  const { items } = await client.runs.list({ schedule, limit: 1000, ...filter });
  return items.reverse();
}

/** When each run was due, and how it stands if it did not succeed: "03-01 09:00 skipped". */
export async function history(client, schedule: string) {
  return (await runsOf(client, schedule)).map(
    ({ scheduledFor, state }) => short(scheduledFor) + (state === "succeeded" ? "" : ` ${state}`),
  );
}

export const nextOf = async (client, name) => short((await client.schedules.get(name)).nextRunAt);

/** The schedules that match, without the built-in one. */
export async function listed(client, filter = {}) {
  const { items } = await client.schedules.list({ limit: 1000, ...filter });
  return items.filter(({ managedBy }) => managedBy !== "system");
}

export const namesOf = async (client, filter = {}) =>
  (await listed(client, filter)).map(({ displayName }) => displayName);

/** The error with which the operation is refused. */
export const refusal = (operation: Promise<unknown>) =>
  operation.then(
    (value) => Promise.reject(new Error(`It was not refused, and gave ${JSON.stringify(value)}`)),
    (error) => error,
  );
