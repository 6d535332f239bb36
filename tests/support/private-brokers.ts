// Brokers of a test's own that take more than one process or one setting to start.
import { writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { connect } from "amqplib";
import { withRedis } from "./celery-worker.js";
import { freePort, isListening } from "./ports.js";
import { serve, startRedis } from "./private-servers.js";
import { startProcess } from "./processes.js";
import { services } from "./services.js";
import { tempFolder } from "./temp-folder.js";
import { until } from "./until.js";

export async function startRabbitmq4() {
  const [port, peerPort, mapperPort] = [await freePort(), await freePort(), await freePort()];
  const cwd = tempFolder({
    "rabbitmq.conf": `listeners.tcp.1 = 127.0.0.1:${port}\ndistribution.listener.interface = 127.0.0.1\n`,
    enabled_plugins: "[].",
  });
  const env = {
    HOME: cwd,
    PATH: services.rabbitmq4Bin + delimiter + process.env.PATH,
    ERL_EPMD_PORT: `${mapperPort}`,
    ERL_EPMD_ADDRESS: "127.0.0.1",
    RABBITMQ_NODENAME: "private@localhost",
    RABBITMQ_DIST_PORT: `${peerPort}`,
    RABBITMQ_CONFIG_FILE: join(cwd, "rabbitmq.conf"),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(cwd, "enabled_plugins"),
    RABBITMQ_MNESIA_BASE: join(cwd, "data"),
    RABBITMQ_LOG_BASE: join(cwd, "log"),
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: "+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none",
  };
  const run = (name) => startProcess(join(services.rabbitmq4Bin, name), [], { cwd, env });
  // Erlang would start its port mapper as a daemon, which would outlive the test.
  await serve(
    () => run("epmd"),
    () => isListening(mapperPort),
    "SIGKILL",
  );
  const url = `amqp://guest:guest@127.0.0.1:${port}`;
  const server = run("rabbitmq-server");
  const answers = () => connect(url).then((connection) => connection.close().then(() => true));
  await until(() => !server.running || answers(), { timeout: 80_000, interval: 200 });
  if (!server.running) throw new Error(`RabbitMQ did not start:\n${server.output}`);
  return { url };
}

/** A master named "main", its replica and three Sentinels, all of which know each other. */
export async function startSentinels() {
  const quick = ["--repl-diskless-sync-delay", "0"];
  const master = await startRedis(quick);
  const replica = await startRedis([...quick, "--replicaof", "127.0.0.1", `${master.port}`]);
  const info = () => withRedis((redis) => redis.info("replication"), replica.url);
  await until(async () => (await info()).includes("master_link_status:up"));
  const sentinels = [];
  for (const _ of [1, 2, 3]) sentinels.push(await startSentinel(master.port));
  for (const { ask } of sentinels) {
    await until(async () => (await ask("sentinels")).length === 2);
    await until(async () => (await ask("slaves"))[0].includes("ok"));
  }
  const url = sentinels.map(({ port }) => `sentinel://127.0.0.1:${port}`).join(";");
  return { url, master, replica, sentinels };
}

async function startSentinel(masterPort: number) {
  const [cwd, port] = [tempFolder(), await freePort()];
  writeFileSync(
    join(cwd, "sentinel.conf"),
    `port ${port}
bind 127.0.0.1
sentinel monitor main 127.0.0.1 ${masterPort} 2
sentinel down-after-milliseconds main 2000
sentinel failover-timeout main 3000
`,
  );
  const control = await serve(
    () => startProcess(services.redisSentinel, ["sentinel.conf"], { cwd }),
    () => isListening(port),
    "SIGKILL",
  );
  const ask = (command) =>
    withRedis((redis) => redis.call("sentinel", command, "main"), `redis://127.0.0.1:${port}`);
  return { port, ask, ...control };
}
