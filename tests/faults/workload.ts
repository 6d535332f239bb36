// An application that keeps enqueueing and editing, and remembers what it was told had been done.
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../../src/index.js";
import { cleanUp, sql } from "../support/index.js";
import { ROUTES, TIMERS } from "./cluster.js";
import { RelatedWork } from "./related-work.js";

const STEADY = [
  { name: "all", task: "quick", period: 250, catchUp: "all" },
  { name: "latest", task: "quick", period: 330, catchUp: "latest" },
  { name: "none", task: "quick", period: 700, catchUp: "none" },
  { name: "jittered", task: "quick", period: 900, jitter: "300ms" },
  { name: "slow", task: "slow", period: 500 },
  { name: "skipping", task: "slow", period: 800, overlap: "skip" },
  { name: "queueing", task: "once", period: 1_500, overlap: "queue" },
  { name: "fleet", task: "fleet.report", period: 600 },
  { name: "cron", task: "quick", period: 1_000, cron: "* * * * * *" },
];
const CHURNED = ["churned-1", "churned-2"];
const PERIODS = [300, 450, 700];
const ENQUEUED = ["quick", "quick", "flaky", "once", "limited", "metered", "fleet.mail"];

/** Repeats a call that is safe to repeat until it is answered. */
export async function insist(call) {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (error.code !== "unavailable") throw error;
      await sleep(100);
    }
  }
}

export class Workload {
  /** Per schedule: the stretches in which its period is known for sure; null while paused. */
  readonly schedules = [];
  readonly enqueues = [];
  edits = 0;
  stoppedAt = Infinity;
  /** Another tenant's schedule, which is held to its punctuality once the nodes are up. */
  bystander;
  related;
  #beat;
  #loops = [];

  constructor(
    readonly cluster,
    readonly random,
  ) {}

  async start() {
    const { clientProxy, database } = this.cluster;
    const config = { ...TIMERS, database: clientProxy?.url ?? database, routes: ROUTES };
    this.#beat = await insist(() => connect(config));
    cleanUp(() => this.#beat.close());
    // All occurrences are a whole number of periods from here, so arithmetic can predict them.
    const origin = Math.floor(Date.now() / 1_000) * 1_000;
    const churned = CHURNED.map((name) => ({ name, task: "quick", period: PERIODS[0] }));
    for (const { period, ...fields } of [...STEADY, ...churned]) {
      const timing = fields.cron ? {} : { every: `${period}ms`, startAt: new Date(origin) };
      await insist(() => this.#beat.schedules.upsert({ ...fields, ...timing }));
      const stretches = [{ from: Date.now(), to: Infinity, period }];
      this.schedules.push({ ...fields, origin, stretches });
    }
    const related = new RelatedWork(this.#beat, this.random, insist);
    this.related = related;
    this.#loops = [
      this.#repeat(900, () => related.enqueueGraph()),
      this.#repeat(600, () => related.touchKey()),
      this.#repeat(1_200, () => related.enqueueForAccounts()),
      this.#repeat(400, () => this.#enqueue()),
      this.#repeat(300, () => this.#editHarmlessly()),
      this.#repeat(1_200, () => this.#editTiming()),
    ];
    for (const loop of this.#loops) loop.catch(() => {});
  }

  async addBystander() {
    const name = "bystander";
    for (const id of [name, "neighbour"]) await insist(() => this.#beat.tenants.upsert({ id }));
    const schedule = { name, tenant: name, task: "quick", cron: "* * * * * *" };
    await insist(() => this.#beat.schedules.upsert(schedule));
    this.bystander = { name, from: Date.now() + 1, period: 1_000 };
  }

  async stop() {
    this.stoppedAt = Date.now();
    await Promise.all(this.#loops);
  }

  async #repeat(pause, step) {
    while (this.stoppedAt === Infinity) {
      await step();
      await sleep(pause / 2 + this.random.below(pause));
    }
  }

  /** In bursts, so that the limits have something to hold back. */
  async #enqueue() {
    const { pick, below } = this.random;
    const task = pick(ENQUEUED);
    const at = pick([undefined, new Date(Date.now() + below(2_000))]);
    const keys = Array.from({ length: 1 + below(6) }, (_, n) => `key-${this.enqueues.length + n}`);
    const runs = await insist(() => this.#beat.enqueueMany(keys.map((key) => ({ task, key, at }))));
    this.enqueues.push(...runs.map(({ id }, n) => ({ id, key: keys[n], at: at?.getTime() })));
  }

  /** These edits must leave the occurrences alone. */
  async #editHarmlessly() {
    const { name } = this.random.pick(STEADY);
    const edit = ++this.edits;
    if (edit % 4 > 0) return insist(() => this.#beat.schedules.update(name, { input: { edit } }));
    // SQLite's driver would wait for a lock with this process stopped, and with it the faults.
    const text = "UPDATE tidebeat_schedules SET description = $1 WHERE name = $2";
    await sql(this.cluster.database, text, [`edit ${edit}`, name], { timeout: 20 }).catch(() => {
      this.edits--;
    });
  }

  async #editTiming() {
    const name = this.random.pick(CHURNED);
    const { stretches } = this.schedules.find((schedule) => schedule.name === name);
    const period = this.random.pick([null, ...PERIODS]);
    const patch = period ? { enabled: true, every: `${period}ms` } : { enabled: false };
    stretches.at(-1).to = Date.now();
    await insist(() => this.#beat.schedules.update(name, patch));
    stretches.push({ from: Date.now(), to: Infinity, period });
    this.edits++;
  }
}
