// Slow: starts a node, and a Prometheus that scrapes it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { open } from "../operations/runs/apps.js";
import {
  freePort,
  missing,
  projectRoot,
  runProcess,
  services,
  sqlite,
  startCli,
  startProcess,
  tempFolder,
  tempProject,
  until,
} from "../support/index.js";

const rulesFile = join(projectRoot, "deploy/prometheus-rules.yaml");
const { rules } = parse(readFileSync(rulesFile, "utf8")).groups[0];
const dashboard = JSON.parse(
  readFileSync(join(projectRoot, "deploy/grafana-dashboard.json"), "utf8"),
);

const program = (name) => join(services.prometheusBin, name);

/** Two hours of a node's figures, a minute apart, in promtool's notation. */
const HEALTHY = {
  scheduler_lag_seconds: "0x120",
  'nodes{role="scheduler"}': "1x120",
  'nodes{role="admin"}': "1x120",
  'nodes{role="worker"}': "0x120",
  'nodes{role="celery"}': "1x120",
  'queue_wait_seconds{queue="default"}': "5x120",
  'incidents_open{kind="failed"}': "0x120",
  'runs_total{task="work",state="succeeded"}': "0+100x120",
  'runs_total{task="work",state="failed"}': "0+1x120",
  'task_last_success_timestamp_seconds{task="tidebeat.cleanup"}': "0x120",
};

/** What makes each rule, and no other, fire after half an hour. */
const TROUBLES = {
  TidebeatUnreachable: { scheduler_lag_seconds: "0x10 stale" },
  TidebeatNoScheduler: { 'nodes{role="scheduler"}': "1x10 0x110" },
  TidebeatNoWorker: { 'nodes{role="celery"}': "1x10 0x110" },
  TidebeatFiringLate: { scheduler_lag_seconds: "0+60x120" },
  TidebeatQueueWaiting: { 'queue_wait_seconds{queue="default"}': "0+60x120" },
  TidebeatIncidentOpen: { 'incidents_open{kind="failed"}': "0x10 1x110" },
  TidebeatTaskFailing: { 'runs_total{task="work",state="failed"}': "0+20x120" },
  TidebeatCleanupSilent: {
    'task_last_success_timestamp_seconds{task="tidebeat.cleanup"}': "-200000x120",
  },
};

function scenario(changes, firing) {
  const input_series = Object.entries({ ...HEALTHY, ...changes }).flatMap(([series, values]) => {
    const [name, labels = "}"] = series.split("{");
    return ["a", "b"].map((instance) => ({
      series: `tidebeat_${name}{job="beat",instance="${instance}",${labels}`,
      values,
    }));
  });
  const exp_samples = firing.map((name) => ({ labels: `{alertname="${name}"}`, value: 1 }));
  const expr = 'count by (alertname) (ALERTS{alertstate="firing", job="beat"})';
  return {
    interval: "1m",
    input_series,
    promql_expr_test: [{ expr, eval_time: "30m", exp_samples }],
  };
}

const CONFIG = `import { defineTask } from "tidebeat";
export default {
  tasks: [defineTask("tick", { run() {} }), defineTask("break", { run: () => Promise.reject(new Error("no")) })],
  schedules: [{ name: "tick", task: "tick", every: "500ms" }],
};`;

describe.skipIf(missing("prometheusBin"))("the files for Prometheus and Grafana", () => {
  test("promtool accepts the rules, and each fires once, for its own trouble alone", async () => {
    expect(rules.map(({ alert }) => alert)).toEqual(Object.keys(TROUBLES));
    const tests = [
      scenario({}, []),
      ...Object.entries(TROUBLES).map(([name, changes]) => scenario(changes, [name])),
    ];
    const cwd = tempFolder({ "tests.yaml": stringify({ rule_files: [rulesFile], tests }) });
    for (const args of [
      ["check", "rules", "--lint-fatal", rulesFile],
      ["test", "rules", "tests.yaml"],
    ]) {
      const { code, output } = await runProcess(program("promtool"), args, { cwd });
      expect(code, output).toBe(0);
    }
  });

  test("a Prometheus that scrapes a node sees a first failure, and answers every query", async () => {
    const [database, port, ownPort] = [await sqlite.create(), await freePort(), await freePort()];
    const beat = await open(database);
    const { key } = await beat.keys.create({ name: "prometheus", role: "viewer" });
    const scrape = {
      job_name: "beat",
      authorization: { credentials: key },
      static_configs: [{ targets: [`127.0.0.1:${port}`] }],
    };
    const global = { scrape_interval: "1s", evaluation_interval: "1s" };
    const cwd = tempProject({
      "tidebeat.config.ts": CONFIG,
      "prometheus.yml": stringify({ global, rule_files: [rulesFile], scrape_configs: [scrape] }),
    });
    const node = startCli(["start", "--db", database, "--port", `${port}`], { cwd });
    const server = startProcess(program("prometheus"), [
      `--config.file=${join(cwd, "prometheus.yml")}`,
      `--storage.tsdb.path=${join(cwd, "data")}`,
      `--web.listen-address=127.0.0.1:${ownPort}`,
    ]);
    await node.waitFor(`:${port}`);
    await server.waitFor("Server is ready");
    async function ask(path) {
      const answer = await (await fetch(`http://127.0.0.1:${ownPort}/api/v1/${path}`)).json();
      if (answer.status !== "success") throw new Error(answer.error);
      return answer.data;
    }
    const hasFigures = async (query) => {
      const { result } = await ask(`query?${new URLSearchParams({ query })}`);
      return result.some(({ value }) => Number.isFinite(Number(value[1])));
    };
    const answered = (query) => until(() => hasFigures(query), { what: query, interval: 200 });

    await answered('tidebeat_runs_total{task="break", state="failed"} == 0');
    await beat.enqueue("break");
    await beat.enqueue("unserved");
    await answered('ALERTS{alertname="TidebeatTaskFailing", task="break"}');
    await answered('ALERTS{alertname="TidebeatIncidentOpen", kind="failed"}');

    const queries = dashboard.panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
    expect(queries.length).toBeGreaterThanOrEqual(dashboard.panels.length);
    for (const query of queries)
      await answered(query.replaceAll("$job", "beat").replaceAll("$__rate_interval", "5m"));
    const [, series, label] = dashboard.templating.list[1].query.match(/\((\w+), (\w+)\)/);
    expect(await ask(`label/${label}/values?match[]=${series}`)).toEqual(["beat"]);
    for (const name of readFileSync(rulesFile, "utf8").match(/\btidebeat_\w+/g))
      await answered(name);
    const health = (await ask("rules")).groups[0].rules.map((rule) => rule.health);
    expect(health).toEqual(rules.map(() => "ok"));
  });
});
