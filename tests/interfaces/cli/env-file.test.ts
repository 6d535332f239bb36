// Slow: starts the command in a process.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli, tempFolder } from "../../support/index.js";
import { shell } from "./terminal.js";

const TEXT = '# The database\r\nexport TIDEBEAT_DB="named.db"\r\n';

test.each([
  ["UTF-8", TEXT],
  [
    "stray spaces, after a value of several lines",
    'KEY="one\ntwo"\n  # Ours\n  \nTIDEBEAT_DB=named.db \n',
  ],
  ["Notepad's UTF-8", "\ufeffTIDEBEAT_DB=named.db"],
  ["PowerShell's UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le")],
])("--env-file reads %s, and the environment goes before it", async (_name, text) => {
  const { ok } = shell({ files: { ".env": text } });
  expect(await ok("--env-file .env migrate")).toContain("named.db");
  expect(await ok("migrate --env-file .env", { env: { TIDEBEAT_DB: "set.db" } })).toContain(
    "set.db",
  );
});

test("the configuration sees the variables, and without the flag its error names it", async () => {
  const cwd = tempFolder({
    ".env": "SHOP_DATABASE=file:./dev.db?connection_limit=1\n",
    "tidebeat.config.mjs": "export default { database: process.env.SHOP_DATABASE };",
  });
  expect((await runCli(["migrate"], { cwd })).stderr).toMatch(/is undefined.*--env-file \.env/);
  expect((await runCli(["migrate", "--env-file", ".env"], { cwd })).stdout).toContain(
    `${join(cwd, "dev.db")} is up`,
  );
});

test("a file that is missing or malformed stops the command", async () => {
  const { cwd, cli } = shell({
    files: { "yaml.env": "TIDEBEAT_DB: postgres://me:secret@localhost/app\n" },
  });
  expect(await cli("run list --env-file none.env")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("no such file"),
  });
  const { code, stderr } = await cli("run list --env-file yaml.env");
  expect([code, stderr]).toEqual([2, expect.stringMatching(/line 1 is not NAME=value/)]);
  expect(stderr).not.toContain("secret");
  expect(existsSync(join(cwd, "tidebeat.db"))).toBe(false);
});

test.each(["run list", "run list --json", "start --once"])(
  "%s says once that it created a database, and that .env was not read",
  async (line) => {
    const { cli } = shell({ files: { ".env": TEXT } });
    expect((await cli(line)).stderr).toMatch(
      /Created a new database at \S+tidebeat\.db\..*--env-file \.env/,
    );
    expect((await cli(line)).stderr).not.toContain("Created");
  },
);
