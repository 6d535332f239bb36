import type { Host } from "./host.js";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;
/** Under npm one Ctrl-C arrives twice, from the terminal and from npm. It must count once. */
const ECHO_MS = 1_000;

/** The first request to stop, and a second from someone who will not wait. */
export class Interrupts {
  readonly first: Promise<NodeJS.Signals>;
  readonly second: Promise<void>;
  readonly end: () => void;

  constructor(host: Host) {
    let firstAt: number | undefined;
    let onFirst: (signal: NodeJS.Signals) => void;
    let onSecond: () => void;
    this.first = new Promise((resolve) => {
      onFirst = resolve;
    });
    this.second = new Promise((resolve) => {
      onSecond = resolve;
    });
    const removals = SIGNALS.map((signal) => {
      const listener = () => {
        firstAt ??= performance.now();
        if (performance.now() - firstAt > ECHO_MS) onSecond();
        else onFirst(signal);
      };
      host.on(signal, listener);
      return () => host.off(signal, listener);
    });
    this.end = () => {
      for (const remove of removals) remove();
    };
  }
}
