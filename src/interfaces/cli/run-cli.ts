import { CommanderError } from "commander";
import { CommandContext } from "./command-context.js";
import { BAD_INPUT, FAILED, reportFailure } from "./failure.js";
import type { Host } from "./host.js";
import { Output } from "./output.js";
import { buildProgram, commandsFor } from "./program.js";

/** Runs one command line, and gives its exit code once all of its output has been written. */
export async function runCli(argv: readonly string[], host: Host): Promise<number> {
  const out = new Output(
    host,
    argv.find((word) => word === "--json" || word === "--") === "--json",
  );
  let code = 0;
  try {
    const program = buildProgram(await commandsFor(argv), out, async (command, given) => {
      const session = new CommandContext(host, out, given.flags);
      try {
        await session.readEnvFile();
        code = (await command.perform(session, given)) ?? 0;
      } catch (error) {
        code = reportFailure(out, error, Object.keys(given.flags));
      } finally {
        await session.close();
      }
    });
    await program.parseAsync(argv.length > 0 ? argv : ["--help"], { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) code = error.exitCode === 0 ? 0 : BAD_INPUT;
    else code = reportFailure(out, error);
  }
  return (await out.finish()) ? code : code || FAILED;
}
