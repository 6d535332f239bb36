/** Tells the operator what following finds: each thing once, however many passes find it. */
import { messageOf } from "../../../core/errors/tidebeat-error.js";
import type { Logger } from "../../../core/model/logger.js";
import { toIso } from "../../../core/timing/instant.js";
import type { Hold } from "../hold.js";
import type { RowFinding } from "./findings.js";
import type { Synced } from "./sync.js";

const SUMMARY_EVERY_MS = 600_000;

const HEADINGS: Record<RowFinding["kind"], string> = {
  difference: "beat and Tidebeat differ",
  refused: "a periodic task cannot be followed",
  note: "a periodic task is not followed exactly",
};

export class FollowLog {
  readonly #logger: Logger;
  readonly #database: string;
  #said = new Set<string>();
  #hold: Hold | undefined;
  #fault: string | undefined;
  #rowFault: string | undefined;
  #totals = { schedules: 0, beatRuns: 0, differences: 0 };
  #summarisedAt = performance.now();

  constructor(logger: Logger, database: string) {
    this.#logger = logger;
    this.#database = database;
  }

  synced({ hold, findings, schedules, beatRuns, unrouted, warnings }: Synced): void {
    const said = new Set<string>();
    const isNews = (key: string) => said.add(key) && !this.#said.has(key);
    this.#announce(hold, schedules);
    for (const warning of warnings) if (isNews(warning)) this.#logger.warn({}, warning);
    for (const { kind, schedule, text } of findings) {
      if (!isNews(`${schedule}\n${text}`)) continue;
      if (kind === "difference") this.#totals.differences++;
      this.#logger.warn({ schedule }, `${HEADINGS[kind]}: ${text}`);
    }
    const news = unrouted.filter((name) => isNews(`${name}\nunrouted`));
    if (news.length > 0) {
      this.#logger.warn(
        { count: news.length, schedules: news.slice(0, 20) },
        "these go to the default queue; if the app has task_routes, run: tidebeat import celery:APP",
      );
    }
    this.#said = said;
    this.#totals.schedules = schedules;
    this.#totals.beatRuns += beatRuns;
    if (performance.now() - this.#summarisedAt > SUMMARY_EVERY_MS) this.summarise();
  }

  succeeded(): void {
    if (this.#fault !== undefined) this.#logger.warn({}, "Django's database is back");
    this.#fault = undefined;
  }

  failed(error: unknown, doing: "read" | "write to"): void {
    if (this.#fault === doing) return;
    this.#fault = doing;
    this.#logger.error(
      { database: this.#database, error: messageOf(error) },
      `cannot ${doing} Django's database; the schedules go on as they were last read, and their runs are written there later`,
    );
  }

  rowsNotWritten(error: unknown): void {
    if (this.#rowFault === messageOf(error)) return;
    this.#rowFault = messageOf(error);
    this.#logger.warn(
      { database: this.#database, error: this.#rowFault },
      "cannot write the rows of the app's entries, so a pause or a last run of one that has no row is lost on the way back; let the role insert into beat's tables",
    );
  }

  standsBy(): void {
    if (this.#said.has("stands by")) return;
    this.#said.add("stands by");
    this.#logger.warn(
      {},
      "a live follower is running on this database, so there is nothing to shadow",
    );
  }

  /** Logs the totals so far, if this follower is shadowing beat. */
  summarise(): void {
    this.#summarisedAt = performance.now();
    if (this.#hold?.mode !== "shadow") return;
    const seenAt = this.#hold.beatSeenAt;
    const level = this.#totals.differences > 0 || seenAt === null ? "warn" : "info";
    this.#logger[level](
      { ...this.#totals, beatLastSeen: seenAt === null ? "never" : toIso(seenAt) },
      "shadow summary",
    );
  }

  #announce(hold: Hold, schedules: number): void {
    const previous = this.#hold;
    this.#hold = hold;
    if (previous && previous.reason === hold.reason) return;
    const fields = { database: this.#database, schedules };
    if (hold.mode === "holding") this.#logger.warn(fields, hold.reason ?? "");
    else if (previous?.mode === "holding")
      this.#logger.warn(fields, "Celery beat has stopped; taking over");
    else this.#logger.info(fields, hold.reason ?? "following Django's database");
  }
}
