import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { installPackage, installTimeout, packTarball } from "../packaging/installed-package.js";
import { missing, mustRun, postgres, sql, startProcess } from "../support/index.js";
import { codeBlocks, readPage } from "./markdown.js";

/** Does what a reader does with each block of the page: packs a clone, then works in a new project. */
class Reader {
  tarball;
  project;
  node;
  lastStart = "";

  async type(line) {
    if (line === "npm install && npm pack") this.tarball = await packTarball();
    else if (line.startsWith("npm install")) await this.install(line);
    else if (/ tidebeat start$/.test(line)) await this.start(line);
    else {
      if (line.includes("tidebeat copy")) await this.stop();
      await mustRun("sh", ["-c", line], this.project);
    }
  }

  /** The page must name the file that `npm pack` wrote, whose name has the version in it. */
  async install(line) {
    expect(line).toBe(`npm install /path/to/${basename(this.tarball)}`);
    this.project = await installPackage(this.tarball);
  }

  async stop() {
    if (this.node) process.kill(-this.node.child.pid, "SIGINT");
    await this.node?.exited;
    this.node = undefined;
  }

  async start(line) {
    await this.stop();
    this.lastStart = line;
    this.node = startProcess("sh", ["-c", line], this.project);
    await this.node.waitFor('"msg":"started"', { timeout: 90_000 });
  }

  async save(code) {
    const isConfig = code.startsWith("// tidebeat.config.ts");
    writeFileSync(join(this.project.cwd, isConfig ? "tidebeat.config.ts" : "app.ts"), code);
    await (isConfig ? this.start(this.lastStart) : this.type("npx jiti app.ts"));
  }
}

test.skipIf(missing("postgres"))(
  "docs/getting-started.md works as it is written",
  { timeout: installTimeout },
  async () => {
    const server = await postgres.create();
    const page = readPage("docs/getting-started.md").replaceAll("postgres://localhost/app", server);
    const reader = new Reader();
    for (const { language, code } of codeBlocks(page)) {
      if (language === "ts") await reader.save(code);
      if (language === "sh") for (const line of code.trim().split("\n")) await reader.type(line);
    }

    const file = join(reader.project.cwd, "tidebeat.db");
    const ours = "task = 'reports.send'";
    expect(
      await sql(file, `SELECT name, status FROM tidebeat_schedules WHERE ${ours} ORDER BY name`),
    ).toEqual([
      { name: "friday", status: "paused" },
      { name: "report-a3", status: "active" },
      { name: "weekly", status: "active" },
    ]);
    expect(await sql(file, `SELECT schedule, state FROM tidebeat_runs WHERE ${ours}`)).toEqual(
      expect.arrayContaining([
        { schedule: "friday", state: "succeeded" },
        { schedule: null, state: "scheduled" },
      ]),
    );
    const names = `SELECT name FROM tidebeat_schedules WHERE ${ours} ORDER BY name`;
    expect(await sql(server, names)).toEqual(await sql(file, names));
  },
);
