// A node keeps running if it cannot serve the admin. Where several nodes share a machine, the first
// takes the port, and another takes it over when that one goes.

import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { App } from "../app/app.js";
import type { Server } from "../site/serve.js";
import type { CommandContext } from "./command-context.js";
import { styled } from "./output.js";

interface AdminOptions {
  /** A port that is taken is then an error. */
  required: boolean;
  signInLink: boolean | undefined;
}

export class AdminServer {
  readonly #session: CommandContext;
  readonly #app: App;
  readonly #options: AdminOptions;
  #server: Server | undefined;
  #retry: NodeJS.Timeout | undefined;
  #retrying: Promise<void> | undefined;
  #closed = false;

  constructor(session: CommandContext, app: App, options: AdminOptions) {
    this.#session = session;
    this.#app = app;
    this.#options = options;
  }

  async listen(): Promise<void> {
    try {
      await this.#serve();
    } catch (error) {
      const taken = error instanceof TidebeatError && error.code === "unavailable";
      if (this.#options.required || !taken) throw error;
      const fields = { error: error.message };
      this.#app.logger.warn(fields, "this node goes on without the admin until its port is free");
      this.#listenLater();
    }
  }

  /** The link lets anyone in, so it is never logged, nor printed where output is likely a log. */
  async announce(): Promise<void> {
    const [server, { host, out }] = [this.#server, this.#session];
    if (!server) return;
    const { signInLink = host.stdout.isTTY || host.env.NODE_ENV !== "production" } = this.#options;
    const link = signInLink ? await server.signInLink() : null;
    this.#app.logger.info({ url: server.url }, "serving the admin and the API");
    out.show({ url: server.url, signInLink: link }, () => [
      link === null
        ? `The admin is at ${server.url}. Sign in with a key from: tidebeat key create --role admin`
        : ["Sign in (the link works once, within an hour): ", styled("cyan", link)],
    ]);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    await this.#retrying;
    await this.#server?.close();
    this.#server = undefined;
  }

  async #serve(): Promise<void> {
    const { serve } = await import("../site/serve.js");
    this.#server = await serve(this.#app);
  }

  #listenLater(): void {
    if (this.#closed) return;
    const { logger, timers } = this.#app;
    const attempt = () => {
      this.#retrying = this.#serve()
        .then(
          () => this.announce(),
          () => this.#listenLater(),
        )
        .catch((error) => logger.warn({ error: messageOf(error) }, "cannot make a sign-in link"));
    };
    this.#retry = setTimeout(attempt, timers.maxInterval);
  }
}
