// A seeded series of faults against a working cluster, and the verdict on what came of it.
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../../src/index.js";
import { seeded } from "../core/timing/seeded.js";
import { cleanUp, missing, sql, until } from "../support/index.js";
import { findBreaches } from "./checker.js";
import { prepareCluster } from "./cluster.js";
import { gatherEvidence } from "./evidence.js";
import { FAULTS } from "./faults.js";
import { NEIGHBOURS } from "./neighbours.js";
import { bystanderOccurrences } from "./punctuality.js";
import { Workload } from "./workload.js";

export const clusterKinds = [
  { name: "SQLite", kind: "sqlite", needs: ["mount", "redisServer"] },
  { name: "PostgreSQL", kind: "postgres", needs: ["postgresBin", "faketime", "redisServer"] },
].filter(({ needs }) => !missing(...needs));

/** Faults overlap, so that one strikes while the cluster is recovering from another. */
const AT_ONCE = 2;
/** After a fault: a call's deadline, a loop's longest backoff, a lease to be steady and one to lapse. */
const RECOVERY_MS = 8_000;

export const troublesOf = (kind) => ({ ...FAULTS[kind], ...NEIGHBOURS[kind] });

export async function startCampaign(kind, { seed = 1, patches = [] } = {}) {
  const cluster = await prepareCluster(kind, patches);
  const workload = new Workload(cluster, seeded(seed + 1));
  await workload.start();
  cleanUp(() => workload.stop());
  await Promise.all(cluster.nodes.map((node) => node.start()));
  await workload.addBystander();
  const beat = await connect({ database: cluster.database, logLevel: "silent" });
  cleanUp(() => beat.close());
  const neighbour = beat.tenant("neighbour");
  return { cluster, workload, beat, neighbour, random: seeded(seed), injected: {}, timeline: [] };
}

/** Gives false if it found nothing to break. */
export async function strike(campaign, name, { node = undefined, duration }) {
  const { cluster, injected, timeline } = campaign;
  const what = node ? `${name} (node ${node.settings.name})` : name;
  const note = (event) => timeline.push(`${new Date().toISOString()} ${event}: ${what}`);
  note("began");
  const span = { from: Date.now(), to: Infinity };
  if (name in FAULTS[cluster.kind]) cluster.faultSpans.push(span);
  const struck = await troublesOf(cluster.kind)
    [name].inject({ ...campaign, node, duration })
    .catch(async (cause) => {
      const open = await sql(
        cluster.database,
        "SELECT task, state, reason, count(*) AS runs FROM tidebeat_runs WHERE finished_at IS NULL GROUP BY 1, 2, 3",
      );
      throw new Error(
        `"${name}" failed, with ${JSON.stringify(open)}:\n${cluster.output().slice(-3_000)}`,
        { cause },
      );
    });
  note("ended");
  span.to = Date.now() + RECOVERY_MS;
  if (struck !== false) injected[name] = (injected[name] ?? 0) + 1;
  return struck !== false;
}

/** Deals faults from a shuffled deck, so that every kind comes up equally often. */
export async function injectFaults(campaign, count, names?) {
  const { cluster, random } = campaign;
  const faults = troublesOf(cluster.kind);
  const deck = [];
  const busy = new Map();
  let left = count;
  while (left > 0 || busy.size > 0) {
    if (left === 0 || busy.size === AT_ONCE) {
      await Promise.race(busy.values());
      continue;
    }
    if (deck.length === 0) deck.push(...(names ?? Object.keys(faults)));
    const [name] = deck.splice(random.below(deck.length), 1);
    const { on } = faults[name];
    const node = on === "node" ? random.pick(cluster.nodes) : undefined;
    // Mostly short, and now and then longer than a lease and a deadline.
    const duration = random.below(random.pick([600, 1_500, 4_000]));
    const target = node ?? on;
    await Promise.all([sleep(random.below(800)), busy.get(target)]);
    if (on === "every node") await Promise.all(busy.values());
    left--;
    const done = strike(campaign, name, { node, duration }).then((struck) => {
      busy.delete(target);
      if (struck) return;
      left++;
      deck.push(name);
    });
    busy.set(target, done);
    if (on === "every node") await done;
  }
}

/** With all mended and no help, every node must work again and all that is owed must get done. */
async function settle({ cluster, workload }) {
  await workload.stop();
  const { stoppedAt } = workload;
  const worked = ({ process }) =>
    !process.running ||
    cluster.handlerLog().some(({ pid, at }) => pid === process.child.pid && at > stoppedAt);
  await until(() => cluster.nodes.every(worked), { what: "every node to work again" });
  const count = async (text, at) =>
    (await sql(cluster.database, text, [new Date(at).toISOString()])).length;
  const due = "SELECT 1 FROM tidebeat_schedules WHERE next_run_at <= $1";
  await until(async () => (await count(due, stoppedAt)) === 0, { what: "all due to be fired" });
  // A send that was interrupted stays `sending`, for an operator to decide.
  const open = `SELECT 1 FROM tidebeat_runs
    WHERE created_at <= $1 AND finished_at IS NULL AND state <> 'sending'`;
  // Runs that never end are for the checker to name.
  await until(async () => (await count(open, stoppedAt)) === 0, { interval: 200 }).catch(() => {});
  for (const { code } of await Promise.all(cluster.nodes.map((node) => node.end("SIGTERM")))) {
    if (code !== 0) throw new Error(`A node stopped with ${code}:\n${cluster.output()}`);
  }
}

export async function judge(campaign) {
  const { cluster, workload, injected } = campaign;
  const crashes = cluster.nodes.flatMap((node) => node.crashes);
  if (crashes.length > 0) throw new Error(`A node ended by itself:\n${crashes[0].output}`);
  await settle(campaign);
  const evidence = await gatherEvidence(cluster, workload);
  const { runs, log, messages, enqueues } = evidence;
  const lines = cluster.output().split("\n");
  const breaches = [
    ...findBreaches(evidence),
    ...lines.filter((line) => line.includes("a loop failed")),
  ];
  const figures = {
    faults: injected,
    occurrencesFired: runs.filter((run) => run.schedule && run.state !== "skipped").length,
    occurrencesSkipped: runs.reduce((sum, run) => sum + (run.skipped_count ?? 0), 0),
    enqueues: enqueues.length,
    dependants: workload.related.graphs.length,
    joinsAndReplacements: workload.related.touches.length,
    edits: workload.edits,
    attempts: log.filter(({ event }) => event === "start").length,
    runsStartedAgain: runs.filter(({ task, attempt }) => task !== "flaky" && attempt > 1).length,
    messagesSent: messages.length,
    uncertainSends: runs.filter(({ state }) => state === "sending").length,
    bystanderOccurrencesUnexcused: bystanderOccurrences(evidence).filter(({ excused }) => !excused)
      .length,
    breaches: breaches.length,
  };
  if (breaches.length > 0) console.log(campaign.timeline.join("\n"));
  return { evidence, breaches, figures };
}
