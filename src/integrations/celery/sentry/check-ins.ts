// The check-in with which beat told Sentry that a run had begun. These are posted behind the sends,
// so a slow or absent Sentry holds up no run. One that cannot be posted is dropped, as in the SDK.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../core/errors/tidebeat-error.js";
import type { OutgoingRun } from "../../../engine/dispatch/target.js";
import type { CelerySettings } from "../options.js";
import type { SentryProject } from "../sentry-dsn.js";

const MOST_WAITING = 10_000;
const AT_ONCE = 8;
const TIMEOUT_MS = 5_000;
const CLOSING_MS = 1_000;

export class CheckIns {
  readonly #project: SentryProject;
  readonly #warn: (problem: string) => void;
  readonly #waiting: object[] = [];
  readonly #posters = new Set<Promise<void>>();
  readonly #closed = new AbortController();
  #isFailing = false;

  constructor(project: SentryProject, warn: (problem: string) => void) {
    this.#project = project;
    this.#warn = warn;
  }

  noteSent(runs: OutgoingRun[], { apps }: CelerySettings): void {
    // Sentry keeps a monitor apart for each environment, so this must be the workers' own.
    const environment = apps.find((app) => app.sentry)?.sentry?.environment ?? "production";
    for (const { headers: text, firedBy } of runs) {
      if (!firedBy) continue;
      if (!text?.includes("sentry-monitor-slug") || this.#waiting.length >= MOST_WAITING) continue;
      const headers = JSON.parse(text);
      this.#waiting.push({
        monitor_slug: headers["sentry-monitor-slug"],
        monitor_config: headers["sentry-monitor-config"],
        check_in_id: headers["sentry-monitor-check-in-id"],
        status: "in_progress",
        environment,
      });
    }
    while (this.#waiting.length > 0 && this.#posters.size < AT_ONCE) {
      const poster = this.#postAll().finally(() => this.#posters.delete(poster));
      this.#posters.add(poster);
    }
  }

  async #postAll(): Promise<void> {
    for (let next = this.#waiting.shift(); next; next = this.#waiting.shift()) {
      try {
        await this.#post(next);
        this.#isFailing = false;
      } catch (error) {
        const cause = error instanceof Error ? (error.cause ?? error) : error;
        if (!this.#isFailing) this.#warn(`Sentry did not take a check-in: ${messageOf(cause)}`);
        this.#isFailing = true;
      }
    }
  }

  async #post(checkIn: object): Promise<void> {
    const lines = [{ event_id: randomUUID().replaceAll("-", "") }, { type: "check_in" }, checkIn];
    const response = await fetch(this.#project.url, {
      method: "POST",
      headers: {
        "content-type": "application/x-sentry-envelope",
        "x-sentry-auth": `Sentry sentry_version=7, sentry_client=tidebeat, sentry_key=${this.#project.key}`,
      },
      body: lines.map((line) => `${JSON.stringify(line)}\n`).join(""),
      redirect: "error",
      signal: AbortSignal.any([this.#closed.signal, AbortSignal.timeout(TIMEOUT_MS)]),
    });
    await response.body?.cancel();
    if (!response.ok) throw new Error(`it answered ${response.status}`);
  }

  async close(): Promise<void> {
    await Promise.race([Promise.all(this.#posters), sleep(CLOSING_MS, undefined, { ref: false })]);
    this.#waiting.length = 0;
    this.#closed.abort();
  }
}
