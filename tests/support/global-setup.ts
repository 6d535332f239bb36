import { spawnSync } from "node:child_process";
import { catalogue, discoverServices } from "./discovery.js";
import { projectRoot } from "./paths.js";
import { dropDatabases } from "./postgres-databases.js";

const inCi = process.env.CI === "true";

function build() {
  const { status, stdout, stderr } = spawnSync(process.execPath, ["scripts/build.mjs"], {
    cwd: projectRoot,
    encoding: "utf8",
  });
  if (status === 0) return;
  const report = `The build reported errors:\n${stdout}${stderr}`;
  if (inCi) throw new Error(report);
  // tsc emits all the same, and a half-edited file need not stop tests that never load it.
  console.warn(report);
}

const explain = (entries) =>
  entries
    .map(({ title, remedy, variable }) => `  ${title}\n      ${remedy}\n      or set ${variable}`)
    .join("\n");

/** The services to look for: all of them, unless TIDEBEAT_TEST_SERVICES names some or "none". */
function wantedServices(): string[] {
  const all = Object.keys(catalogue);
  const named = process.env.TIDEBEAT_TEST_SERVICES || all.join();
  const wanted = named === "none" ? [] : named.split(",").map((name) => name.trim());
  const unknown = wanted.find((name) => !all.includes(name));
  if (unknown === undefined) return wanted;
  throw new Error(
    `TIDEBEAT_TEST_SERVICES: "${unknown}" is not a service; use none, or some of ${all.join()}`,
  );
}

export default async function setup(project) {
  build();
  project.onTestsRerun(build);

  const wanted = wantedServices();
  const services = await discoverServices(wanted);
  const absent = wanted.filter((name) => !services[name]).map((name) => catalogue[name]);
  const required = absent.filter((entry) => inCi && !entry.optionalInCi);
  if (required.length > 0) {
    throw new Error(
      `With CI=true nothing is skipped, and these are missing:\n${explain(required)}`,
    );
  }

  const databasePrefix = `tidebeat_test_${process.pid}_${Date.now().toString(36)}`;
  project.provide("services", services);
  project.provide("databasePrefix", databasePrefix);

  return async () => {
    if (services.postgres) await dropDatabases(services.postgres, databasePrefix);
    if (absent.length === 0) return;
    const rule = "!".repeat(80);
    console.warn(
      `\n${rule}\nSKIPPED: every test that needs one of these, which were not found.\n\n` +
        `${explain(absent)}\n\nOn Debian 12, .ci/provide installs and starts the programs.\n${rule}`,
    );
  };
}
