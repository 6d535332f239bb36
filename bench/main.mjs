// Sets the benchmark up on Node 24, and runs one of its parts: `npm run bench -- growth`.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, rmSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";

const PARTS = [
  "peers",
  "sizing",
  "growth",
  "flood",
  "endurance",
  "scale-out",
  "tenants",
  "neighbours",
  "following",
  "admin",
  "calendars",
  "copy",
];
const here = import.meta.dirname;

const given = process.argv.slice(2);
const part = given[0] && !given[0].startsWith("-") ? given.shift() : "peers";
if (!PARTS.includes(part)) stop(`There is no part "${part}"; choose from ${PARTS.join(", ")}.`);

function stop(message) {
  console.error(message);
  process.exit(2);
}

function findNode() {
  const tools = process.env.TIDEBEAT_TEST_TOOLS ?? "/opt/tidebeat-tools";
  if (Number.parseInt(process.versions.node, 10) >= 24) return process.execPath;
  const provided = join(tools, "node-24/bin/node");
  if (existsSync(provided)) return provided;
  stop("The benchmark needs Node 24: run it with that, or let .ci/provide install it.");
}

const node = findNode();
const env = { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` };
const run = (command, args) =>
  spawnSync(command, args, { cwd: here, env, stdio: "inherit" }).status;

if (!existsSync(join(here, "node_modules/.package-lock.json"))) {
  if (run("npm", ["ci", "--no-audit", "--no-fund"]) !== 0) stop("The peers did not install.");
}
// A copy and not a link, so that it finds the SQLite driver that was installed for Node 24.
const installed = join(here, "node_modules/tidebeat");
rmSync(installed, { recursive: true, force: true });
for (const name of ["package.json", "dist", "assets"]) {
  cpSync(join(here, "..", name), join(installed, name), { recursive: true });
}
process.exit(run(node, [`${part}.mjs`, ...given]) ?? 1);
