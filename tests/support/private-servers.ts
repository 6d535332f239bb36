// Servers of a test's own, for whatever it stops or breaks.
import { execFileSync } from "node:child_process";
import { appendFileSync, chmodSync, chownSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cleanUp } from "./clean-up.js";
import { freePort, isListening } from "./ports.js";
import { withClient } from "./postgres-databases.js";
import { mustRun, startProcess, type TestProcess } from "./processes.js";
import { services } from "./services.js";
import { tempFolder } from "./temp-folder.js";
import { until } from "./until.js";

/** A folder, and the options to run a program in it as someone other than root, as servers insist. */
function serverAccount() {
  const cwd = tempFolder();
  if (process.getuid?.() !== 0) return { cwd };
  const id = (flag) => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  const account = { cwd, uid: id("-u"), gid: id("-g") };
  chownSync(cwd, account.uid, account.gid);
  return account;
}

export async function serve(
  launch: () => TestProcess,
  ready: () => Promise<unknown>,
  quit: string,
) {
  let server: TestProcess;
  const control = {
    async start() {
      server = launch();
      cleanUp(() => control.stop(quit));
      await until(async () => !server.running || (await ready()));
      if (!server.running) throw new Error(`The server did not start:\n${server.output}`);
    },
    stop: (signal = "SIGINT") => server.stop(signal),
    log: () => server.output,
  };
  await control.start();
  return control;
}

async function makeCertificate(account) {
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2
    -subj /CN=localhost -addext subjectAltName=DNS:localhost
    -keyout data/server.key -out data/server.crt`;
  await mustRun("openssl", args.split(/\s+/), account);
  chmodSync(join(account.cwd, "data/server.key"), 0o600);
  return join(account.cwd, "data/server.crt");
}

/**
 * With `tls`, every role but postgres needs TLS and a password, as on a hosted server.
 * `stop("SIGQUIT")` is a crash: the next `start` recovers from the write-ahead log.
 */
export async function startPostgres({ bin = services.postgresBin, tls = false, env = {} } = {}) {
  const account = serverAccount();
  const port = await freePort();
  const initdb = "-D data -U postgres -A trust -E UTF8 --locale C --no-sync".split(" ");
  await mustRun(join(bin, "initdb"), initdb, account);
  const certificate = tls ? await makeCertificate(account) : undefined;
  // Without fsync a commit still outlives the server's processes, though not the machine.
  appendFileSync(
    join(account.cwd, "data/postgresql.conf"),
    `port = ${port}
     listen_addresses = '127.0.0.1'
     unix_socket_directories = ''
     fsync = off
     ssl = ${tls}\n`,
  );
  if (tls) {
    writeFileSync(
      join(account.cwd, "data/pg_hba.conf"),
      "host all postgres 127.0.0.1/32 trust\nhostssl all all 127.0.0.1/32 scram-sha-256\n",
    );
  }
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  const control = await serve(
    () => startProcess(join(bin, "postgres"), ["-D", "data"], { ...account, env }),
    () => withClient(url, (client) => client.query("SELECT 1")),
    "SIGQUIT",
  );
  return { url, port, certificate, ...control };
}

/** PgBouncer in transaction mode, with fewer server connections than its clients will open. */
export async function startPgBouncer(target: string) {
  const account = serverAccount();
  const url = new URL(target);
  const port = await freePort();
  writeFileSync(join(account.cwd, "users.txt"), `"${url.username}" "${url.password}"\n`);
  writeFileSync(
    join(account.cwd, "pgbouncer.ini"),
    `[databases]
* = host=127.0.0.1 port=${url.port || 5432}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = trust
auth_file = users.txt
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
server_tls_sslmode = prefer
`,
  );
  const control = await serve(
    () => startProcess(services.pgbouncer, ["pgbouncer.ini"], account),
    () => isListening(port),
    "SIGKILL",
  );
  url.host = `127.0.0.1:${port}`;
  url.search = "";
  return { url: url.href, ...control };
}

/** What it has acknowledged is still there after `stop` and `start`. */
export async function startRedis(more: string[] = []) {
  const cwd = tempFolder();
  const port = await freePort();
  const args = ["--port", `${port}`, "--bind", "127.0.0.1", "--save", "", "--appendonly", "yes"];
  // Under "everysec" a slow disk makes Redis answer before it has written.
  args.push("--appendfsync", "no", ...more);
  let server: TestProcess;
  const control = await serve(
    () => {
      server = startProcess(services.redisServer, args, { cwd });
      return server;
    },
    async () => server.output.includes("Ready to accept connections"),
    "SIGKILL",
  );
  return { url: `redis://127.0.0.1:${port}`, port, ...control };
}
