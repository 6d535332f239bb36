// The package as a user gets it: installed by npm, in a project outside the checkout.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import {
  freePort,
  mustRun,
  projectRoot,
  runProcess,
  services,
  startProcess,
} from "../support/index.js";
import {
  gitRepository,
  installPackage,
  installTimeout,
  packFreshClone,
} from "./installed-package.js";

const nodes = [process.execPath, services.node24].filter(Boolean);
const tool = (name) => join(projectRoot, "node_modules/.bin", name);
const sources = {};

beforeAll(async () => {
  sources["npm pack"] = await packFreshClone();
  sources["a git URL"] = await gitRepository();
}, installTimeout);

test("publint and attw find nothing wrong with the tarball", async () => {
  const tarball = sources["npm pack"];
  const results = await Promise.all([
    runProcess(tool("publint"), ["run", tarball, "--strict"]),
    runProcess(tool("attw"), [tarball]),
  ]);
  for (const { code, output } of results) expect(code, output).toBe(0);
});

describe.each(nodes)("with %s", { timeout: installTimeout }, (node) => {
  // A git URL installs every tool and builds, which takes a minute, so it is tried on one Node.
  const ways = node === process.execPath ? ["npm pack", "a git URL"] : ["npm pack"];
  test.each(ways)("installed from %s, it works", async (source) => {
    const project = await installPackage(sources[source], node);
    await mustRun("npx", ["tidebeat", "init"], project);
    const port = await freePort();
    const started = startProcess("npx", ["tidebeat", "start", "--port", `${port}`], project);
    await started.waitFor(`127.0.0.1:${port}`);
    const page = await (await fetch(`http://127.0.0.1:${port}/`)).text();
    const [styles] = page.match(/\/assets\/[^"]+\.css[^"]*/);
    expect((await fetch(`http://127.0.0.1:${port}${styles}`)).status).toBe(200);
    const json = async (...args) =>
      JSON.parse(await mustRun("npx", ["tidebeat", ...args, "--json"], project));
    const [{ name }] = (await json("schedule", "list")).filter(
      ({ task }) => !task.startsWith("tidebeat."),
    );
    const { id } = await json("schedule", "trigger", name);
    await expect.poll(() => json("run", "show", id)).toMatchObject({ state: "succeeded" });

    const print = (code) => mustRun(node, ["--no-warnings", "-e", code], project);
    const show = "console.log(typeof connect, typeof createTestApp, typeof fromKnex)";
    const imported = `Promise.all([import("tidebeat"), import("tidebeat/testing"), import("tidebeat/adapters")])
      .then(([{ connect }, { createTestApp }, { fromKnex }]) => ${show})`;
    const required = `const { connect } = require("tidebeat");
      const { createTestApp } = require("tidebeat/testing");
      const { fromKnex } = require("tidebeat/adapters"); ${show}`;
    expect(await print(imported)).toBe("function function function\n");
    expect(await print(required)).toBe("function function function\n");
    if (node === process.execPath && source === "npm pack") await checkTypesAndContents(project);
  });
});

const pathsIn = (to) => (typeof to === "string" ? [to] : Object.values(to).flatMap(pathsIn));

/** Its declarations must not lean on any package that only this checkout has. */
async function checkTypesAndContents(project) {
  const { cwd } = project;
  for (const name of ["@types/node", "undici-types"]) {
    cpSync(join(projectRoot, "node_modules", name), join(cwd, "node_modules", name), {
      recursive: true,
    });
  }
  writeFileSync(
    join(cwd, "use.mts"),
    'export * from "tidebeat";\nexport * from "tidebeat/testing";\nexport * from "tidebeat/adapters";\n',
  );
  await mustRun(
    tool("tsc"),
    "--noEmit --strict --module nodenext --types node use.mts".split(" "),
    project,
  );

  const installed = join(cwd, "node_modules/tidebeat");
  const { exports } = JSON.parse(readFileSync(join(installed, "package.json"), "utf8"));
  const files = readdirSync(installed, { recursive: true }).map((file) => `./${file}`);
  const wanted = pathsIn(exports);
  expect(files).toEqual(
    expect.arrayContaining([...wanted, "./assets/python/describe_celery_app.py"]),
  );
  expect(files.filter((file) => /^\.\/(src|tests|bench)\/|tsbuildinfo|\.pyc$/.test(file))).toEqual(
    [],
  );
}
