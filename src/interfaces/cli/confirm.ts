import { createInterface } from "node:readline";
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { CommandContext } from "./command-context.js";
import { toggle } from "./flags/flag.js";

export const YES = { ...toggle("do not ask for confirmation"), alias: "-y" };

/** Says what is about to be lost, and throws unless the answer is yes. */
export async function confirm({ host, out }: CommandContext, what: string): Promise<void> {
  const refusal = (message: string) => new TidebeatError("invalid", message, { field: "yes" });
  if (!host.stdin.isTTY) throw refusal(`${what} Nothing was changed; repeat it with --yes`);
  out.note(what, "Go on? [y/N]");
  for await (const answer of createInterface({ input: host.stdin, terminal: false })) {
    if (/^y(es)?$/i.test(answer.trim())) return;
    break;
  }
  throw new TidebeatError("conflict", "not confirmed, so nothing was changed");
}
