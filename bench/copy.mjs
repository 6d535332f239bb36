// How long `tidebeat copy` takes for a large history, each way, and how much memory it needs.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { connect, defineTask } from "tidebeat";
import { cloneRows } from "./harness/clone.mjs";
import { readOptions } from "./harness/options.mjs";
import { withPlace } from "./harness/places.mjs";
import { table } from "./harness/report.mjs";

const { runs } = readOptions({ runs: 1_000_000 });
const COMMAND = join(import.meta.dirname, "node_modules/tidebeat/dist/cli/main.js");
const PRINT_PEAK = `data:text/javascript,process.on("exit", () => console.error(process.resourceUsage().maxRSS))`;

async function fill(place) {
  const task = defineTask("reports.send", { run: () => ({ sent: true }) });
  const beat = await connect({ database: place.address, tasks: [task] });
  await beat.schedules.create({ name: "daily", task, cron: "0 3 * * *" });
  await beat.start();
  const { id } = await beat.runs.wait(await beat.schedules.trigger("daily"));
  await beat.close();
  const at = `strftime('%Y-%m-%dT%H:%M:%fZ', 1700000000 + i * 1.001, 'unixepoch')`;
  const times = ["scheduled_for", "created_at", "due_at", "started_at", "finished_at"];
  const changes = {
    id: `${id} + i`,
    input: `json_object('account', 'account-' || i, 'month', i % 12, 'notify', json('true'))`,
    result: `json_object('sent', i % 100)`,
    task: `'task-' || (i % 20)`,
    tenant: `'tenant-' || (i % 1000)`,
    schedule: `'schedule-' || (i % 5000)`,
    schedule_id: "i % 5000",
    ...Object.fromEntries(times.map((column) => [column, at])),
  };
  const where = `t.id = ${id}`;
  await cloneRows(place, "tidebeat_finished_runs", { from: 1, to: runs, where, changes });
  await place.settle();
}

async function copy(from, to) {
  const started = performance.now();
  const words = [`--import=${PRINT_PEAK}`, COMMAND, "copy", "--json"];
  const { status, stderr } = spawnSync(
    process.execPath,
    [...words, "--db", from.address, "--to", to.address],
    { encoding: "utf8" },
  );
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(stderr);
  const [{ count }] = await to.query("SELECT count(*) AS count FROM tidebeat_runs");
  if (Number(count) !== runs) throw new Error(`${count} of ${runs} runs arrived`);
  return [`${from.kind} to ${to.kind}`, seconds, Number(stderr) / 1024];
}

await withPlace("postgres", async (server) => {
  const print = (row) => console.log(table([[`${runs} runs`, "seconds", "peak MB"], row]));
  await withPlace("sqlite", async (file) => {
    await fill(file);
    print(await copy(file, server));
  });
  await withPlace("sqlite", async (file) => print(await copy(server, file)));
});
