// How a command is declared. program.ts hands the declarations to commander.

import type { CommandContext } from "./command-context.js";
import { type Flags, type FlagValues, type Given, readFlags } from "./flags/flag.js";

export interface Invocation {
  words: string[];
  flags: Given;
}

interface Described {
  /** Its name, and then its arguments: "add <name>". */
  usage: string;
  summary: string;
  /** Command lines, without the leading "tidebeat". */
  examples: readonly string[];
}

// biome-ignore lint/suspicious/noConfusingVoidType: most commands return nothing.
type Outcome = Promise<number | void>;

export interface Command extends Described {
  flags: Flags;
  /** Gives the exit code, where it is not 0. */
  perform(session: CommandContext, invocation: Invocation): Outcome;
}

export interface Group extends Described {
  commands: readonly Command[];
}

type Words<Usage> = Usage extends `${string}<${string}>${infer Rest}`
  ? [string, ...Words<Rest>]
  : Usage extends `${string}[${string}]`
    ? [string | undefined]
    : [];

export function command<const Usage extends string, Own extends Flags>({
  run,
  flags = {} as Own,
  ...described
}: Described & {
  usage: Usage;
  flags?: Own;
  run(session: CommandContext, flags: FlagValues<Own>, words: Words<Usage>): Outcome;
}): Command {
  return {
    ...described,
    flags,
    perform: async (session, given) =>
      run(session, await readFlags(flags, given.flags, session), given.words as Words<Usage>),
  };
}

/** Its help has the first example of each of its commands. */
export function group(usage: string, summary: string, commands: readonly Command[]): Group {
  const examples = commands.flatMap(({ examples }) => examples.slice(0, 1));
  return { usage, summary, commands, examples };
}
