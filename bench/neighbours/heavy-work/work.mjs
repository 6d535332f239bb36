import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "tidebeat";

/** An input that does not compress. */
export const payload = (bytes) => ({ text: randomBytes(bytes * 0.75).toString("base64") });

export async function repeat(count, step) {
  for (let done = 0; done < count; done++) await step(done);
}

export async function drained(client, task) {
  while ((await client.runs.list({ task, finished: false, limit: 1 })).items.length > 0)
    await sleep(500);
}

/** Makes a schedule of the neighbour's that owes all its occurrences of the last `ms`. */
export async function createOverdue(database, ms, schedule) {
  const earlier = await connect({ database, clock: { now: () => Date.now() - ms } });
  await earlier
    .tenant("neighbour")
    .schedules.create({ name: "overdue", catchUp: "all", ...schedule });
  await earlier.close();
}
