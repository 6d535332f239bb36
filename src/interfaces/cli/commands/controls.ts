// `task` and `queue` have the same commands.

import { didYouMean } from "../../../core/errors/suggest.js";
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { fitsPattern } from "../../../core/model/text.js";
import type { LimitKind, WorkLimit } from "../../../core/model/work-limit.js";
import type { Control } from "../../../operations/runs/controls.js";
import type { Operations } from "../../app/operations.js";
import { command, group } from "../command.js";
import type { CommandContext } from "../command-context.js";
import { parsed, readNumber, textFlag } from "../flags/flag.js";
import { readRate } from "../flags/rate.js";
import { type Listing, printList } from "../views/listing.js";
import { table } from "../views/table.js";
import { relative, stateOf } from "../views/words.js";

const forEach = (by: string | undefined) => (by === undefined ? "" : ` for each ${by}`);

const listing = (noun: LimitKind, now: number): Listing<Control> => ({
  noun,
  columns: {
    [noun]: ({ name }) => name,
    status: ({ paused }) => stateOf(paused ? "paused" : "active"),
    concurrency: ({ concurrency }) =>
      concurrency && typeof concurrency === "object"
        ? `${concurrency.limit}${forEach(concurrency.by)}`
        : concurrency,
    "rate limit": ({ rateLimit }) =>
      rateLimit && `${rateLimit.limit}/${rateLimit.per}${forEach(rateLimit.by)}`,
    paused: ({ pausedAt, pausedBy }) =>
      relative(pausedAt, now) + (pausedBy ? `, by ${pausedBy}` : ""),
  },
});

function controls(kind: LimitKind, example: string) {
  const change = async (
    session: CommandContext,
    name: string,
    action: (operations: Operations["tasks" | "queues"]) => Promise<Control>,
  ) => {
    const operations = (await session.beat())[`${kind}s`];
    const known = (await operations.list()).map((control) => control.name);
    const changed = await action(operations);
    session.out.show(changed, () => table(listing(kind, session.now()).columns, [changed]));
    if (known.some((other) => fitsPattern(other, name))) return;
    session.out.note(
      `No ${kind} ${quote(name)} was known until now${didYouMean(name, known) || "."}`,
    );
  };
  return group(kind, `list, pause and limit ${kind}s, across all nodes`, [
    command({
      usage: "list",
      summary: `list the ${kind}s, with their limits`,
      examples: [`${kind} list`],
      async run(session) {
        const found = await (await session.beat())[`${kind}s`].list();
        printList(session.out, listing(kind, session.now()), found);
      },
    }),
    command({
      usage: "pause <name>",
      summary: "let its runs wait; schedules go on firing",
      examples: [`${kind} pause ${example}`],
      run: (session, _flags, [name]) => change(session, name, ({ pause }) => pause(name)),
    }),
    command({
      usage: "resume <name>",
      summary: "let its runs start again",
      examples: [`${kind} resume ${example}`],
      run: (session, _flags, [name]) => change(session, name, ({ resume }) => resume(name)),
    }),
    command({
      usage: "limit <name>",
      summary: 'set limits that go before the configured ones; "default" goes back to those',
      flags: {
        concurrency: parsed("<n>", "runs under way at once", orDefault(readNumber)),
        rateLimit: {
          ...parsed("<n/duration>", "starts in any such time: 100/m", orDefault(readRate)),
          alias: "--rate",
        },
        by: textFlag("<path>", "the limits given hold for each value at this path of the input"),
      },
      examples: [
        `${kind} limit ${example} --concurrency 5 --rate-limit 100/m`,
        `${kind} limit ${example} --concurrency 1 --by account`,
        `${kind} limit ${example} --concurrency default`,
      ],
      run(session, { by, ...limits }, [name]) {
        if (Object.keys(limits).length > 0)
          return change(session, name, ({ limit }) =>
            limit(name, by === undefined ? limits : forEachValue(limits, by)),
          );
        throw invalid("limit", "there is nothing to set; give --concurrency or --rate-limit");
      },
    }),
  ]);
}

function forEachValue(
  { concurrency, rateLimit }: WorkLimit & { concurrency?: number | null },
  by: string,
): WorkLimit {
  return {
    concurrency: typeof concurrency === "number" ? { limit: concurrency, by } : concurrency,
    rateLimit: rateLimit && { ...rateLimit, by },
  };
}

function orDefault<Value>(read: (typed: string, field: string) => Value) {
  return (typed: string, field: string) => (typed === "default" ? null : read(typed, field));
}

export const task = controls("task", "reports.send");
export const queue = controls("queue", "emails");
