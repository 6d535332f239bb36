// What a command reaches: the configuration, the database, files and the person at the terminal.
// The library is loaded on first use, as `next` and `--help` need none of it.
import { readFile } from "node:fs/promises";
import { userInfo } from "node:os";
import { resolve } from "node:path";
import { invalid, messageOf, quote } from "../../core/errors/tidebeat-error.js";
import type { Scope } from "../../operations/scope/scope.js";
import type { App } from "../app/app.js";
import type { Config } from "../app/config.js";
import type { Client } from "../app/operations.js";
import type { GlobalFlags } from "./flags/global.js";
import type { Host } from "./host.js";
import type { Output } from "./output.js";

export class CommandContext {
  readonly host: Host;
  readonly out: Output;
  readonly globals: GlobalFlags;
  #config: Promise<Config> | undefined;
  #app: App | undefined;

  constructor(host: Host, out: Output, globals: GlobalFlags) {
    this.host = host;
    this.out = out;
    this.globals = globals;
  }

  /** Comes first, as the configuration and every command may read the variables. */
  async readEnvFile(): Promise<void> {
    const { envFile } = this.globals;
    if (envFile === undefined) return;
    const { addVariables } = await import("./env-file.js");
    addVariables(this.host.env, await this.readText(envFile, "envFile"));
  }

  /** The configuration file, if there is one, with the flags and the environment laid over it. */
  config(): Promise<Config> {
    this.#config ??= import("./configuration.js").then(({ readConfiguration }) =>
      readConfiguration(this.host, this.globals),
    );
    return this.#config;
  }

  async open(overrides: Config = {}): Promise<App> {
    if (this.#app) return this.#app;
    const { App } = await import("../app/app.js");
    const { absentFile, unreadEnvHint } = await import("./configuration.js");
    const config = { ...(await this.config()), ...overrides };
    const created = absentFile(config);
    this.#app = await App.open(config, "cli", this.#actor());
    if (created) {
      // An empty answer from the wrong folder would otherwise look like an empty database.
      const notice = [
        `Created a new database at ${created}.`,
        unreadEnvHint(this.host, this.globals) ?? [],
      ]
        .flat()
        .join(" ");
      if (overrides.logger) overrides.logger.warn({}, notice);
      else this.out.aside(notice);
    }
    return this.#app;
  }

  /** The operations, confined to `--tenant` if it is given. */
  async beat(): Promise<Client> {
    const { clientFor } = await import("../app/operations.js");
    const app = await this.open();
    const client = clientFor(app.database, app.scope);
    const { tenant } = this.globals;
    if (tenant === undefined) return client;
    const confined = client.tenant(tenant);
    if (await confined.tenants.get(tenant)) return confined;
    const { unknownTenant } = await import("../../operations/scope/confinement.js");
    throw unknownTenant(tenant);
  }

  /** For commands that need more than the library's public operations. */
  async scope(): Promise<Scope> {
    const { scope } = await this.open();
    return scope.seenAs({ tenant: this.globals.tenant ?? null });
  }

  now(): number {
    return this.#app?.config.clock?.now() ?? Date.now();
  }

  /** "-" is standard input. */
  async readFile(path: string, field: string): Promise<Buffer> {
    try {
      if (path === "-") return Buffer.concat(await this.host.stdin.toArray());
      return await readFile(resolve(this.host.cwd(), path));
    } catch (error) {
      const problems: Record<string, string> = {
        ENOENT: "there is no such file",
        EISDIR: "it is a folder; name a file",
      };
      const problem = problems[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
      throw invalid(field, `cannot read ${quote(path)}: ${problem}`);
    }
  }

  async readText(path: string, field: string): Promise<string> {
    const { decodeFile } = await import("../../operations/files/decode.js");
    return decodeFile(await this.readFile(path, field));
  }

  /** Skips the orderly close, so the process can exit without waiting for its runs. */
  abandon(): void {
    this.#app = undefined;
  }

  async close(): Promise<void> {
    await this.#app?.close();
  }

  #actor(): string | null {
    try {
      return this.host.env.TIDEBEAT_ACTOR || userInfo().username;
    } catch {
      // A container's user may have no name.
      return null;
    }
  }
}
