// Slow: installs the packed package beside real bundlers, loaders and frameworks, and runs the recipes.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { beforeAll, describe, expect, test } from "vitest";
import { ENTRY_POINTS } from "../../scripts/build/entry-points.mjs";
import { connect } from "../../src/index.js";
import { recipeFiles } from "../docs/markdown.js";
import {
  cleanUp,
  freePort,
  missing,
  mustRun,
  postgres,
  projectRoot,
  runProcess,
  sqlite,
  startProcess,
  tempFolder,
  until,
} from "../support/index.js";
import { installPackage, installTimeout, packTarball } from "./installed-package.js";

const TOOLS = [
  ...["next@16.5.3", "react@19.3.1", "react-dom@19.3.1", "@types/react@19.3.4"],
  ...["@nestjs/core@12.7.0", "@nestjs/common@12.7.2", "reflect-metadata@0.2.2", "rxjs@7.8.2"],
  ...["jest@30.5.2", "tsx@4.23.16", "pnpm@10.34.10", "typescript@5.9.3", "@types/node@20.19.43"],
];
const ENTRIES = Object.keys(ENTRY_POINTS);
const node = process.execPath;
const sample = (name) => readFileSync(join(import.meta.dirname, "samples", name), "utf8");
let tarball;
let project;

beforeAll(async () => {
  tarball = await packTarball();
  project = await installPackage(tarball);
  // Their install scripts only look for binaries, which may lead them beyond the registry.
  await mustRun("npm", ["install", "--ignore-scripts", ...TOOLS], project);
}, installTimeout);

const tool = (name) => join(project.cwd, "node_modules/.bin", name);

/** An application in a folder of the project, as options to run commands in it. */
function application(name, files, env = {}) {
  const cwd = join(project.cwd, name);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), typeof content === "string" ? content : JSON.stringify(content));
  }
  return { cwd, env: { ...project.env, ...env } };
}

async function clientOn(database) {
  const beat = await connect({ database });
  cleanUp(() => beat.close());
  return beat;
}

describe.each(["esm", "cjs"])("bundled by esbuild as %s", (format) => {
  const file = format === "esm" ? "app.mjs" : "app.cjs";

  async function bundle(cwd) {
    const app = application("bundle", { "app.mjs": sample("bundled-app.mjs") });
    // `pg` needs this in an ES module bundle, with or without Tidebeat.
    const js =
      'import { createRequire } from "module"; const require = createRequire(import.meta.url);';
    const { warnings } = await build({
      ...{ entryPoints: [join(app.cwd, "app.mjs")], outfile: join(cwd, file) },
      ...{ bundle: true, platform: "node", format, banner: format === "esm" ? { js } : {} },
    });
    expect(warnings).toEqual([]);
  }

  async function expectWhole(cwd, database) {
    await bundle(cwd);
    const app = startProcess(node, [file, database], { cwd, env: project.env });
    await app.waitFor("blocking");
    // Only the thread can renew the lease now. One renewal may have been on its way already.
    const seen = new Set();
    const beat = await clientOn(database);
    await until(async () => seen.add(+(await beat.nodes.list())[0].seenAt).size >= 3);
    writeFileSync(join(cwd, "go"), "");
    const { code } = await app.exited;
    const { stdout, stderr } = app;
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout)).toEqual({
      admin: [200, 200],
      sunrise: expect.stringMatching(/^2027-03-01T05:/),
      holidays: true,
      broker: expect.stringContaining("npm install ioredis"),
    });
    expect(stderr).toContain('"msg":"started"');
    expect(stderr).not.toContain("lease thread failed");
  }

  test.skipIf(missing("postgres"))(
    "one file runs on PostgreSQL, with no node_modules",
    async () => {
      const cwd = tempFolder();
      await expectWhole(cwd, await postgres.create());
      await startProcess(node, [file, "app.db"], { cwd, env: project.env }).waitFor(
        'SQLite needs the package "better-sqlite3"',
      );
    },
  );

  test("it runs on SQLite, where the driver is installed beside it", async () => {
    await expectWhole(join(project.cwd, `beside-${format}`), await sqlite.create());
  });
});

test("Jest loads every entry point with its defaults, and runs a test app", async () => {
  const app = application("jest", {
    "package.json": {},
    "entries.test.js": `test.each(${JSON.stringify(ENTRIES)})("%s", (name) =>
      expect(Object.keys(require(name))).not.toEqual([]));`,
    "app.test.js": sample("under-jest.cjs"),
  });
  const { code, output } = await runProcess(tool("jest"), ["--runInBand"], app);
  expect(code, output).toBe(0);
  expect(output).toMatch(new RegExp(`Tests: +${ENTRIES.length + 2} passed`));
});

const SETTINGS = ["commonjs", "node16", "node18", "node20", "nodenext", "esnext", "preserve"];

test.each([
  ...SETTINGS.map((module) => [7, module]),
  // Only up to version 5 do these resolve packages without reading `exports`.
  ...["commonjs", "node16"].map((module) => [5, module]),
])("TypeScript %i compiles for module %s, and the output loads", async (version, module) => {
  const source = `${ENTRIES.map((name, index) => `export * as entry${index} from "${name}";`).join("")}
    import { defineTask } from "tidebeat";
    import { createTestApp } from "tidebeat/testing";
    const task = defineTask("double", { run: ({ n }: { n: number }) => n * 2 });
    createTestApp({ tasks: [task] }).then(async (t) => {
      // @ts-expect-error: so the types are there
      (() => t.enqueue(task, { n: "1" }));
      console.log((await t.runs.wait(await t.enqueue(task, { n: 21 }))).result);
    });`;
  const compilerOptions = { module, target: "es2022", strict: true, types: ["node"] };
  const app = application(`tsc-${version}-${module}`, {
    "package.json": { type: /^(esnext|preserve)$/.test(module) ? "module" : "commonjs" },
    "tsconfig.json": { compilerOptions: { ...compilerOptions, skipLibCheck: version === 5 } },
    "app.ts": source,
  });
  await mustRun(version === 5 ? tool("tsc") : join(projectRoot, "node_modules/.bin/tsc"), [], app);
  // As on Node before 20.19.
  const flags = module === "commonjs" ? ["--no-experimental-require-module"] : [];
  expect(
    await mustRun(node, [...flags, "app.js"], { ...app, env: { ...app.env, FORCE_COLOR: "0" } }),
  ).toBe("42\n");
});

test("two loaded copies recognise each other's tasks, errors and test apps", async () => {
  const app = application("copies", { "app.mjs": sample("two-copies.mjs") });
  cpSync(join(project.cwd, "node_modules/tidebeat"), join(app.cwd, "node_modules/other"), {
    recursive: true,
  });
  expect(await mustRun(node, ["app.mjs"], app)).toBe("recognised\n");
});

describe("without the SQLite driver", { timeout: installTimeout }, () => {
  const files = {
    "package.json": '{ "name": "shop", "private": true }',
    "open.mjs": `import { connect } from "tidebeat";
      await connect({ database: process.argv[2] }).then(
        (beat) => beat.start().then(beat.close).then(() => console.log("works")),
        (error) => console.log(error.message));`,
  };
  const open = (database, app) => mustRun(node, ["open.mjs", database], app);

  test.skipIf(missing("postgres"))("npm installs though the native build fails", async () => {
    // The build finds no headers, and nothing is downloaded in its place.
    const failing = { npm_config_build_from_source: "true", npm_config_nodedir: tempFolder() };
    const app = { cwd: tempFolder(files), env: { ...project.env, ...failing } };
    await mustRun("npm", ["install", tarball], app);
    expect(await open(await postgres.create(), app)).toBe("works\n");
    expect(await open("app.db", app)).toMatch(/install failed\. Run: npm install better-sqlite3@/);
  });

  test.skipIf(missing("postgres"))("under pnpm, the message's command mends SQLite", async () => {
    const app = {
      cwd: tempFolder(files),
      env: { ...project.env, npm_config_update_notifier: "false" },
    };
    await mustRun(tool("pnpm"), ["add", tarball], app);
    expect(await open(await postgres.create(), app)).toBe("works\n");
    const [, command] = (await open("app.db", app)).match(/\(or: pnpm (add .*?)\)/);
    // The version that this checkout has compiled, so that nothing is downloaded or compiled again.
    const { version } = JSON.parse(
      readFileSync(join(projectRoot, "node_modules/better-sqlite3/package.json"), "utf8"),
    );
    await mustRun(tool("pnpm"), command.replace(/@\d+/, `@${version}`).split(" "), app);
    expect(await open("app.db", app)).toBe("works\n");
  });
});

describe("the recipes", { timeout: installTimeout }, () => {
  const recipe = (pattern) =>
    Object.fromEntries(Object.entries(recipeFiles()).filter(([path]) => pattern.test(path)));
  const strict = { target: "es2022", strict: true, skipLibCheck: true };

  test.skipIf(missing("postgres"))(
    "Next.js builds cleanly, enqueues, runs and serves the admin",
    async () => {
      const database = await postgres.create();
      const compilerOptions = { ...strict, module: "esnext", moduleResolution: "bundler" };
      const app = application(
        "next-app",
        {
          ...recipe(/^(app|lib)\//),
          "package.json": {},
          "tsconfig.json": { compilerOptions: { ...compilerOptions, paths: { "@/*": ["./*"] } } },
        },
        {
          NEXT_TELEMETRY_DISABLED: "1",
          NODE_ENV: undefined,
          CRON_SECRET: "hush",
          DATABASE_URL: database,
        },
      );
      const built = await runProcess(tool("next"), ["build"], app);
      expect(built.code, built.output).toBe(0);
      expect(built.output.replace(/.*No build cache found.*/, "")).not.toMatch(/warn|⚠/i);

      const port = await freePort();
      const server = startProcess(tool("next"), ["start", "-H", "127.0.0.1", "-p", `${port}`], app);
      await server.waitFor("Ready");
      const call = (path, options?) => fetch(`http://127.0.0.1:${port}${path}`, options);
      const as = (secret) => ({ headers: { authorization: `Bearer ${secret}` } });
      const signedUp = await call("/api/sign-up", { method: "POST", body: '{"email":"ada"}' });
      expect(signedUp.status, server.output).toBe(200);
      const { run } = await signedUp.json();
      expect((await call("/api/cron", as("wrong"))).status).toBe(401);
      expect(await (await call("/api/cron", as("hush"))).json()).toMatchObject({ problems: [] });

      const beat = await clientOn(database);
      expect(await beat.runs.get(run)).toMatchObject({ state: "succeeded", result: "Hello, ada" });
      const { key: secret } = await beat.keys.create({ name: "ada", role: "admin" });
      // The admin is in another route's bundle than the client, and must still know its errors.
      expect((await call(`/jobs/api/v1/runs/${run}`, as(secret))).status).toBe(200);
      expect((await call("/jobs/api/v1/runs/999999", as(secret))).status).toBe(404);
      const [styles] = (await (await call("/jobs")).text()).match(
        /\/jobs\/assets\/[^"]+\.css[^"]*/,
      );
      expect((await call(styles)).status).toBe(200);
      expect(server.output).not.toMatch(/warn|error/i);
    },
  );

  test("NestJS runs a task that uses an injected service", async () => {
    const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
    const files = {
      ...recipe(/^src\//),
      "package.json": { type: "module" },
      "tsconfig.json": { compilerOptions: { ...strict, ...decorators, module: "nodenext" } },
      "src/mail.service.ts":
        'export class MailService { send(to: string) { return "sent to " + to; } }',
      "src/main.ts": `import { Module } from "@nestjs/common";
        import { NestFactory } from "@nestjs/core";
        import { JobsService } from "./jobs.service.js";
        import { MailService } from "./mail.service.js";
        @Module({ providers: [JobsService, MailService] }) class AppModule {}
        const app = await NestFactory.createApplicationContext(AppModule, { logger: ["error"] });
        const { beat, welcome } = app.get(JobsService);
        console.log((await beat.runs.wait(await beat.enqueue(welcome, { to: "ada" }))).result);
        await app.close();`,
    };
    const app = application("nest", files, { DATABASE_URL: await sqlite.create() });
    await mustRun(tool("tsc"), [], app);
    expect(await mustRun(node, ["src/main.js"], app)).toBe("sent to ada\n");
  });

  test("under tsx watch, a run under way starts again on the new code", async () => {
    const database = await sqlite.create();
    const tasks = (body) => ({
      "tasks.ts": `import { defineTask } from "tidebeat";
        export const tasks = [defineTask("work", { run() { ${body} } })];`,
    });
    const endless =
      'console.log("under way"); return new Promise(() => setInterval(() => {}, 99));';
    const files = { ...recipe(/^worker/), ...tasks(endless), "package.json": { type: "module" } };
    const app = application("watch", files, { DATABASE_URL: database });
    const beat = await clientOn(database);
    const run = await beat.enqueue("work");
    const watcher = startProcess(tool("tsx"), ["watch", "worker.ts"], app);
    await watcher.waitFor("under way");
    application("watch", tasks('return "new code";'));
    expect(await beat.runs.wait(run)).toMatchObject({ result: "new code", attempt: 2 });
    // It was handed back, and did not wait for a rescue.
    expect((await beat.runs.attempts(run.id))[0].outcome).toBe("interrupted");
    expect(watcher.output).not.toMatch(/force kill/i);
  });

  test("a hot reload leaves one node, with the new handlers", async () => {
    const files = {
      ...recipe(/^hot/),
      "package.json": { type: "module" },
      "tsconfig.json": { compilerOptions: { ...strict, module: "nodenext", noEmit: true } },
      "tasks.ts": `import type { Task } from "tidebeat"; export const tasks: Task[] = [];`,
      "server.mjs": `import { defineTask } from "tidebeat";
        import { tasks } from "./tasks.ts";
        let beat;
        for (const edit of ["old", "new"]) {
          tasks[0] = defineTask("work", { run: () => edit });
          ({ beat } = await import("./hot.ts?" + edit));
        }
        const { result } = await beat.runs.wait(await beat.enqueue("work"));
        await beat.close();
        console.log(result);`,
    };
    const app = application("hot", files, { DATABASE_URL: await sqlite.create() });
    await mustRun(join(projectRoot, "node_modules/.bin/tsc"), ["--types", "node"], app);
    // A node that was left running would keep the process alive.
    expect(await mustRun(tool("tsx"), ["server.mjs"], app)).toBe("new\n");
  });
});
