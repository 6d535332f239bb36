// Schedules a Python task, sees it fail, and retries it from history with corrected input.
import { spawn, spawnSync } from "node:child_process";
import { connect } from "tidebeat";

const broker = process.env.BROKER_URL ?? "redis://127.0.0.1:6379/0";
// A queue of its own keeps the example away from any other worker on this broker.
const queue = "tidebeat-example";

const candidates = process.env.PYTHON ? [process.env.PYTHON] : ["python3", "/usr/bin/python3"];
const python = candidates.find(
  (command) => spawnSync(command, ["-c", "import celery, redis"]).status === 0,
);
if (!python) {
  console.error('No Python with Celery was found. Run: pip install "celery[redis]", or set PYTHON');
  process.exit(1);
}

const beat = await connect({
  database: ":memory:",
  celery: { broker, results: broker, defaultQueue: queue },
  logLevel: "silent",
});
const worker = spawn(python, `-B -m celery -A billing worker -P solo -Q ${queue}`.split(" "), {
  cwd: import.meta.dirname,
  env: { ...process.env, BROKER_URL: broker },
  stdio: "ignore",
});

try {
  await beat.start();
  const schedule = await beat.schedules.create({
    name: "invoice-acme",
    task: "billing.send_invoice",
    input: { account: "acme", currency: "EURO" },
    every: "1s",
    maxRuns: 1,
  });
  console.log(`Scheduled ${schedule.task} for ${schedule.nextRunAt.toISOString()}`);
  await new Promise((resolve) => beat.on("schedule.fired", resolve));

  const { items } = await beat.runs.list({ schedule: schedule.name });
  const failed = await beat.runs.wait(items[0], { timeout: "1m" });
  console.log(`\nRun ${failed.id} ${failed.state}. From its history:\n${failed.error.stack}`);

  const retry = await beat.runs.retry(failed.id, { input: { ...failed.input, currency: "EUR" } });
  const { id, retryOf, state, result } = await beat.runs.wait(retry, { timeout: "1m" });
  console.log(`Run ${id}, a retry of run ${retryOf}, ${state}: ${JSON.stringify(result)}`);
} catch (error) {
  const [stuck] = await beat.runs.stale({ olderThan: "0s", task: "billing.send_invoice" });
  console.error(stuck ? `${error.message}: ${stuck.cause}` : error.message);
  process.exitCode = 1;
} finally {
  worker.kill("SIGKILL");
  await beat.close();
}
