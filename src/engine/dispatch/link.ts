import { MissingPackageError } from "../../core/errors/optional-package.js";
import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";

/** A broker or a result backend did not answer, or refused. */
export class BrokerError extends TidebeatError {
  constructor(message: string) {
    super("unavailable", message);
  }
}

interface LinkOptions<Connection> {
  /** What is at the other end, fit to show: `Redis at redis://cache/0`. */
  name: string;
  /** In milliseconds. */
  timeout: number;
  /** How many servers can stand in for the first. The link stays with the one that last answered. */
  alternates?: number;
  /** Aborting `cut` must close the socket at once. The connection aborts it when it is lost. */
  open(cut: AbortController, server: number): Promise<Connection>;
  /** True while the other end has said that it is alive and will answer later. */
  isHeldUp?(connection: Connection): boolean;
}

/**
 * A connection that opens on use and is replaced when it breaks. Drivers are not allowed to
 * reconnect or repeat commands themselves, as we could then not tell what was sent.
 */
export class Link<Connection> {
  readonly #options: LinkOptions<Connection>;
  #current: { cut: AbortController; server: number; connection: Promise<Connection> } | undefined;
  #nextServer = 0;
  #closed = false;

  constructor(options: LinkOptions<Connection>) {
    this.#options = options;
  }

  /** Does `work` within the deadline. Any failure closes the connection. */
  async use<Result>(work: (connection: Connection) => Promise<Result> | Result): Promise<Result> {
    for (let triesLeft = this.#options.alternates ?? 0; ; triesLeft--) {
      const { cut, server, connection: opening } = this.#open();
      let isOpen = false;
      try {
        const connection = await opening;
        isOpen = true;
        const isHeldUp = () => this.#options.isHeldUp?.(connection) ?? false;
        return await this.#within(cut, Promise.resolve(work(connection)), isHeldUp);
      } catch (error) {
        cut.abort(error);
        if (error instanceof MissingPackageError) throw error;
        if (!isOpen) this.#nextServer = (server + 1) % ((this.#options.alternates ?? 0) + 1);
        if (!isOpen && triesLeft > 0) continue;
        // No `cause`: drivers attach the failed command to their errors, password and all.
        throw new BrokerError(`${this.#options.name}: ${messageOf(error)}`);
      }
    }
  }

  close(closeGracefully?: (connection: Connection) => Promise<unknown>): Promise<void> {
    this.#closed = true;
    return this.disconnect(closeGracefully);
  }

  /** The next use connects again. `closeGracefully` gets a moment before the socket is cut. */
  async disconnect(closeGracefully?: (connection: Connection) => Promise<unknown>): Promise<void> {
    if (!this.#current) return;
    const { cut, connection } = this.#current;
    this.#current = undefined;
    if (closeGracefully && !cut.signal.aborted) {
      await this.#within(cut, connection.then(closeGracefully), undefined, 500).catch(() => {});
    }
    cut.abort(new Error("closed"));
  }

  #open() {
    if (this.#closed) throw new BrokerError(`${this.#options.name}: closed`);
    if (!this.#current || this.#current.cut.signal.aborted) {
      const [cut, server] = [new AbortController(), this.#nextServer];
      const connection = this.#within(cut, this.#options.open(cut, server));
      this.#current = { cut, server, connection };
    }
    return this.#current;
  }

  #within<Result>(
    { signal }: AbortController,
    work: Promise<Result>,
    isHeldUp = () => false,
    timeout = this.#options.timeout,
  ): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      let wasHeldUp = false;
      const finish = (then: () => void) => {
        clearInterval(timer);
        signal.removeEventListener("abort", onCut);
        then();
      };
      // If this process stalled, the answer may already be in the socket. Waiting one turn of the
      // event loop lets it be read first.
      const fail = (error: unknown) => setImmediate(() => finish(() => reject(error)));
      const onCut = () => fail(signal.reason);
      const timer = setInterval(() => {
        if (!isHeldUp() && !wasHeldUp) fail(new Error(`no answer within ${timeout / 1000} s`));
        wasHeldUp = isHeldUp();
      }, timeout);
      if (signal.aborted) onCut();
      else signal.addEventListener("abort", onCut);
      work.then(
        (result) => finish(() => resolve(result)),
        (error) => finish(() => reject(signal.aborted ? signal.reason : error)),
      );
    });
  }
}
