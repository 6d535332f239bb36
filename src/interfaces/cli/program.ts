import { Option, Command as Parser } from "commander";
import { invalid } from "../../core/errors/tidebeat-error.js";
import { VERSION } from "../../core/loading/embedded/version.cjs";
import type { Command, Group, Invocation } from "./command.js";
import { type Flags, flagName } from "./flags/flag.js";
import { GLOBAL_FLAGS } from "./flags/global.js";
import type { Output } from "./output.js";

type Entry = Command | Group;

const LOADERS: Record<string, () => Promise<Entry>> = {
  init: async () => (await import("./commands/init.js")).init,
  start: async () => (await import("./commands/start.js")).start,
  next: async () => (await import("./commands/next.js")).next,
  schedule: async () => (await import("./commands/schedule.js")).scheduleCommands,
  enqueue: async () => (await import("./commands/enqueue.js")).enqueueCommand,
  run: async () => (await import("./commands/run.js")).runCommands,
  stale: async () => (await import("./commands/stale.js")).stale,
  task: async () => (await import("./commands/controls.js")).task,
  queue: async () => (await import("./commands/controls.js")).queue,
  tenant: async () => (await import("./commands/tenant.js")).tenantCommands,
  calendar: async () => (await import("./commands/calendar.js")).calendarCommands,
  apply: async () => (await import("./commands/files.js")).apply,
  export: async () => (await import("./commands/files.js")).exportCommand,
  import: async () => (await import("./commands/import.js")).importCommand,
  key: async () => (await import("./commands/key.js")).keyCommands,
  doctor: async () => (await import("./commands/diagnosis.js")).doctor,
  alert: async () => (await import("./commands/diagnosis.js")).alert,
  node: async () => (await import("./commands/diagnosis.js")).node,
  stats: async () => (await import("./commands/stats.js")).stats,
  zones: async () => (await import("./commands/zones.js")).zonesCommand,
  migrate: async () => (await import("./commands/migrate.js")).migrateCommand,
  copy: async () => (await import("./commands/copy.js")).copyCommand,
};

const EXAMPLES = [
  "init && tidebeat start",
  'schedule add weekly --task reports.send --cron "30 7 * * mon"',
  "run list --state failed --since 1h",
  "schedule why weekly",
  "schedule add --help",
];

/** Loads only the named command, to start quickly. Help and unknown commands load them all. */
export function commandsFor(argv: readonly string[]): Promise<Entry[]> {
  const valued = Object.entries(GLOBAL_FLAGS).flatMap(([key, { value }]) =>
    value ? [flagName(key)] : [],
  );
  const name = argv.find(
    (word, at) => /^(?!-)|^(--version|-V)$/.test(word) && !valued.includes(argv[at - 1] ?? ""),
  );
  if (name?.startsWith("-")) return Promise.resolve([]);
  const named = name !== undefined && Object.hasOwn(LOADERS, name) ? LOADERS[name] : undefined;
  return Promise.all((named ? [named] : Object.values(LOADERS)).map((load) => load()));
}

export function buildProgram(
  entries: readonly Entry[],
  out: Output,
  perform: (command: Command, invocation: Invocation) => Promise<void>,
): Parser {
  const linesOf = (text: string) => text.trimEnd().split("\n");
  const program = new Parser("tidebeat")
    .description("A task scheduler whose schedules and run history live in your database.")
    .version(VERSION, "-V, --version", "print the version")
    .helpOption("-h, --help", "show this help")
    .helpCommand(false)
    // Otherwise the program would take a command's own --version.
    .enablePositionalOptions()
    .exitOverride()
    .configureHelp({ subcommandTerm: (parser) => `${parser.name()} ${wordsOf(parser)}` })
    .configureOutput({
      writeOut: (text) => out.print(linesOf(text)),
      writeErr: (text) => out.note(...linesOf(text)),
      outputError: (text) => out.failure({ code: "invalid", message: explain(text) }),
      getOutHasColors: () => false,
      getErrHasColors: () => false,
    });
  const add = (parent: Parser, entry: Entry) => {
    const parser = parent.command(entry.usage).description(entry.summary);
    if ("commands" in entry) {
      for (const command of entry.commands) add(parser, command);
    } else {
      addFlags(parser, entry.flags, "Options:");
      parser.action(() => perform(entry, { words: parser.processedArgs, flags: givenTo(parser) }));
    }
    finish(parser, entry.examples);
  };
  for (const entry of entries) add(program, entry);
  finish(program.helpCommand("help [command]", "show the help of a command"), EXAMPLES);
  return program;
}

function wordsOf({ registeredArguments }: Parser): string {
  return registeredArguments
    .map((word) => (word.required ? `<${word.name()}>` : `[${word.name()}]`))
    .join(" ");
}

function finish(parser: Parser, examples: readonly string[]): void {
  addFlags(parser, GLOBAL_FLAGS, "Options of every command:");
  parser.addHelpText(
    "after",
    `\nExamples:${examples.map((line) => `\n  tidebeat ${line}`).join("")}`,
  );
}

function addFlags(parser: Parser, flags: Flags, heading: string): void {
  for (const [key, { value, help, alias, repeats, negates, section }] of Object.entries(flags)) {
    const names = [alias, flagName(key)].filter(Boolean).join(", ");
    const option = new Option(value ? `${names} ${value}` : names, help);
    if (value)
      option.argParser((text, before: string | string[] = []) => {
        // In `--task $UNSET --dry-run`, the second flag must not be taken as the value of the first.
        if (parser.options.some(({ long }) => long === text)) {
          throw invalid(flagName(key), `has no value, as ${text} follows it; give ${value}`);
        }
        return repeats ? [before, text].flat() : text;
      });
    parser.addOption(option.helpGroup(section ? `${section}:` : heading));
    if (negates) parser.addOption(new Option(`--no-${flagName(key).slice(2)}`).hideHelp());
  }
}

/** Of a flag given both before and after the command, the later counts. */
function givenTo(parser: Parser | null): Invocation["flags"] {
  return parser ? { ...givenTo(parser.parent), ...parser.opts() } : {};
}

function explain(complaint: string): string {
  const message = complaint
    .replace(/^error: /, "")
    .trim()
    .replace(/\n\(Did you mean (.*)\?\)$/, "; did you mean $1?")
    // A mistyped --db=URL would be shown with its password.
    .replace(/^(unknown option '[^=']*)=.*'/s, "$1'");
  if (message.startsWith("too many arguments")) {
    return `${message} Put quotes around a value that has spaces or stars: --cron "0 9 * * *"`;
  }
  return message.endsWith("?") ? message : `${message}; see --help`;
}
