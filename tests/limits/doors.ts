// Each door stores one schedule, and gives the refusal's message, or nothing if it was accepted.
import { Readable, Writable } from "node:stream";
import { expect } from "vitest";
import { jsonTextOf, stringifyJson } from "../../src/index.js";
import { runCli } from "../../src/interfaces/cli/run-cli.js";
import { sql, tempFolder } from "../support/index.js";

export const refusalOf = (call) =>
  call.then(
    () => undefined,
    (error) => {
      expect(error).toMatchObject({ name: "TidebeatError", code: "invalid" });
      return error.message;
    },
  );

export async function commandRefusal(args, files = {}) {
  let printed = "";
  const stderr = new Writable({
    write(chunk, _, done) {
      printed += chunk;
      done();
    },
  });
  const stdout = new Writable({ write: (_chunk, _, done) => done() });
  const folder = tempFolder(files);
  const host = { stdin: Readable.from([]), stdout, stderr, env: {}, cwd: () => folder };
  const code = await runCli([...args, "--json"], { ...host, on() {}, off() {} });
  if (code === 0) return undefined;
  expect(code, printed).toBe(2);
  return JSON.parse(printed).error.message;
}

export async function requestRefusal({ beat, key }, path, body?) {
  const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };
  const post = body && { method: "POST", body: stringifyJson(body) };
  const answer = await beat.handler()(
    new Request(`http://localhost/api/v1${path}`, { headers, ...post }),
  );
  if (answer.ok) return undefined;
  expect([400, 413, 422]).toContain(answer.status);
  return (await answer.json()).detail;
}

const asText = (schedule, field) =>
  typeof schedule[field] === "string" ? schedule[field] : jsonTextOf(schedule, field);

export const DOORS = {
  library: ({ beat }, schedule) => refusalOf(beat.schedules.create(schedule)),

  REST: (app, schedule) => requestRefusal(app, "/schedules", schedule),

  file: ({ beat }, schedule) =>
    refusalOf(beat.schedules.apply(stringifyJson({ schedules: [schedule] }))),

  CLI({ database }, { name, ...fields }) {
    const [args, files] = [["schedule", "add", name, "--db", database], {}];
    for (const [field, value] of Object.entries(fields)) {
      const inFile = ["input", "args", "headers"].includes(field);
      if (inFile) files[field] = asText(fields, field);
      const text = field === "except" ? value.join() : asText(fields, field);
      args.push(`--${field}`, inFile ? `@${field}` : text);
    }
    return commandRefusal(args, files);
  },

  /** The row is stored whatever it holds, so here a refusal is its being invalid. */
  async SQL({ beat, database }, schedule) {
    const fields = Object.keys(schedule);
    const [{ id }] = await sql(
      database,
      `INSERT INTO tidebeat_schedules (${fields.map((field) => `"${field}"`)})
       VALUES (${fields.map((_, position) => `$${position + 1}`)}) RETURNING id`,
      fields.map((field) => asText(schedule, field)),
    );
    const [{ status, problem }] = (await beat.schedules.list({ ids: [`${id}`] })).items;
    if (status !== "invalid") return undefined;
    await sql(database, `DELETE FROM tidebeat_schedules WHERE id = ${id}`);
    return problem;
  },
};
