// Runs the command inside the test's process, on streams that stand in for a terminal or pipes.
import { EventEmitter } from "node:events";
import { Readable, Writable } from "node:stream";
import { expect } from "vitest";
import { runCli } from "../../../src/interfaces/cli/run-cli.js";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { cleanUp, tempFolder } from "../../support/index.js";

/** Splits a line as a shell would, for plain words and quotes. */
export const wordsOf = (line: string) =>
  [...line.matchAll(/'([^']*)'|"([^"]*)"|(\S+)/g)].map(([, a, b, c]) => a ?? b ?? c);

class Screen extends Writable {
  text = "";

  constructor(tty, colours) {
    super({ decodeStrings: false });
    this.isTTY = tty;
    this.hasColors = () => colours;
  }

  override _write(chunk, _encoding, done) {
    this.text += chunk;
    done();
  }
}

export function shell({ files = {}, env = {}, cwd = tempFolder(files) } = {}) {
  const begin = (line, { tty = false, colours = false, input = "", ...options } = {}) => {
    const host = Object.assign(new EventEmitter(), {
      stdin: Object.assign(Readable.from([Buffer.from(input)]), { isTTY: tty }),
      stdout: options.stdout ?? new Screen(tty, colours),
      stderr: new Screen(tty, colours),
      env: { TIDEBEAT_ACTOR: "dana", ...env, ...options.env },
      cwd: () => cwd,
    });
    const ended = runCli(Array.isArray(line) ? line : wordsOf(line), host).then((code) => ({
      code,
      stdout: host.stdout.text,
      stderr: host.stderr.text,
    }));
    const stop = (signal = "SIGTERM") => {
      host.emit(signal);
      return ended;
    };
    cleanUp(stop);
    return { host, ended, stop };
  };
  const cli = (line, options?) => begin(line, options).ended;
  const ok = async (line, options?) => {
    const { code, stdout, stderr } = await cli(line, options);
    expect(code, `${line}\n${stderr}`).toBe(0);
    return stdout;
  };
  const json = async (line) => JSON.parse(await ok(`--json ${line}`));
  return { cwd, begin, cli, ok, json };
}

export const START = "2027-03-01T08:00:00Z";

/** A shell and a running app that share a database, and a clock that the test moves. */
export async function shellWithApp(create, config = {}, files = {}) {
  const database = await create();
  const app = await createTestApp(config, { database, now: START });
  cleanUp(() => app.close());
  globalThis.testApp = app;
  const clock = "export default { clock: { now: () => +globalThis.testApp.now() } };";
  const env = { TIDEBEAT_DB: database };
  return { app, database, ...shell({ files: { "tidebeat.config.mjs": clock, ...files }, env }) };
}
