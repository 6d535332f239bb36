// Notices the commits of other connections, as SQLite has no notifications.
//
// `data_version` moves with each such commit. Asking for it often would keep an idle node busy, so
// it is asked when the write-ahead log has been written to. A commit is visible only once the log
// has been synced, so it is asked again after pauses that grow. The longest pause is the poll that
// finds whatever the file system did not report.
import { type FSWatcher, watch } from "node:fs";
import { TOPICS } from "../sql/database.js";
import type { Topic } from "../sql/work.js";

const SLOW_POLL_MS = 1_000;
/** Until the log has reported a write: some file systems never do. */
const QUICK_POLL_MS = 15;
/** A commit does not say what it wrote. The loops that do not claim are told later, and less often. */
const [OTHERS_AFTER_MS, OTHERS_EVERY_MS] = [3, 15];
const OTHER_TOPICS = TOPICS.filter((topic) => topic !== "runs");

export class CommitWatch {
  readonly #logFile: string;
  readonly #readVersion: () => unknown;
  readonly #tell: (topics: readonly Topic[]) => void;
  #watcher: FSWatcher | undefined;
  #version: unknown;
  #writtenAt: number | undefined;
  #othersToldAt = -Infinity;
  #nextLook: NodeJS.Timeout | undefined;
  #tellOthers: NodeJS.Timeout | undefined;

  constructor(file: string, readVersion: () => unknown, tell: (topics: readonly Topic[]) => void) {
    this.#logFile = `${file}-wal`;
    this.#readVersion = readVersion;
    this.#tell = tell;
    this.#nextLook = setTimeout(() => this.#look(), QUICK_POLL_MS);
    this.#watchLog();
  }

  stop(): void {
    clearTimeout(this.#nextLook);
    clearTimeout(this.#tellOthers);
    this.#watcher?.close();
  }

  /** Only the log may be watched. Closing a watch on the database itself could drop its locks. */
  #watchLog(): void {
    try {
      this.#watcher = watch(this.#logFile, () => {
        this.#writtenAt = performance.now();
        this.#look();
      }).on("error", () => {
        this.#writtenAt = undefined;
      });
    } catch {
      // There is no such file, or the system has no watch to spare. The quick poll does without.
    }
  }

  #look(): void {
    const now = performance.now();
    const pause =
      this.#writtenAt === undefined ? QUICK_POLL_MS : Math.min(now - this.#writtenAt, SLOW_POLL_MS);
    clearTimeout(this.#nextLook);
    this.#nextLook = setTimeout(() => this.#look(), Math.max(1, Math.floor(pause)));
    if (!this.#hasMoved()) return;
    this.#tellOthers ??= setTimeout(
      () => {
        [this.#tellOthers, this.#othersToldAt] = [undefined, performance.now()];
        this.#tell(OTHER_TOPICS);
      },
      Math.max(OTHERS_AFTER_MS, Math.ceil(this.#othersToldAt + OTHERS_EVERY_MS - now)),
    );
    this.#tell(["runs"]);
  }

  #hasMoved(): boolean {
    const before = this.#version;
    try {
      this.#version = this.#readVersion();
    } catch {
      // The loops meet the same fault, and report it.
    }
    return this.#version !== before;
  }
}
