import type { Readable, Writable } from "node:stream";

export type Screen = Writable & { isTTY?: boolean; hasColors?(): boolean };

type HostEvent = NodeJS.Signals | "unhandledRejection";

/** All that the command uses of its process. */
export interface Host {
  stdin: Readable & { isTTY?: boolean };
  stdout: Screen;
  stderr: Screen;
  env: Record<string, string | undefined>;
  /** Node's own flags. A host that is not the real process has none. */
  execArgv?: readonly string[];
  cwd(): string;
  on(event: HostEvent, listener: (reason: unknown) => void): unknown;
  off(event: HostEvent, listener: (reason: unknown) => void): unknown;
}
