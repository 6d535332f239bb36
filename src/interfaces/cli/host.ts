import type { Readable, Writable } from "node:stream";

export type Screen = Writable & { isTTY?: boolean; hasColors?(): boolean };

/** All that the command uses of its process. */
export interface Host {
  stdin: Readable & { isTTY?: boolean };
  stdout: Screen;
  stderr: Screen;
  env: Record<string, string | undefined>;
  cwd(): string;
  on(signal: NodeJS.Signals, listener: () => void): unknown;
  off(signal: NodeJS.Signals, listener: () => void): unknown;
}
