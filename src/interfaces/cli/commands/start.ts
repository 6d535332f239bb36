import { didYouMean } from "../../../core/errors/suggest.js";
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { type Config, LOG_LEVELS, START_ROLES } from "../../app/config.js";
import { createLogger } from "../../app/logger.js";
import { AdminServer } from "../admin-server.js";
import { command } from "../command.js";
import { FAILED } from "../failure.js";
import {
  boolean,
  choice,
  type FlagValues,
  labelsFlag,
  list,
  numberFlag,
  section,
  textFlag,
  toggle,
} from "../flags/flag.js";
import { Interrupts } from "../interrupts.js";
import { logLeakedRejections } from "../leaked-rejections.js";
import { keepHeapLean } from "../lean-heap.js";
import { startOnce } from "./start-once.js";

const flags = {
  only: list<(typeof START_ROLES)[number]>("<roles>", "some of scheduler, worker and admin"),
  queue: list("<names>", "serve only these queues"),
  concurrency: numberFlag("how many runs to have under way at once (default: 10)"),
  labels: labelsFlag("fire only schedules with all of these labels"),
  maxInterval: textFlag(
    "<duration>",
    "the longest sleep between looks at the database (default: 5s)",
  ),
  drain: textFlag("<duration>", "how long a stop waits for runs under way (default: 30s)"),
  logLevel: choice(LOG_LEVELS, "default: info"),
  ...section("Without a long-running process", {
    once: toggle("do what is due, say what was done, and exit"),
    timeLimit: textFlag("<duration>", "with --once: exit within this time (default: 50s)"),
  }),
  ...section("Admin and API", {
    host: textFlag("<address>", "default: 127.0.0.1"),
    port: numberFlag("default: 8433; 0 takes a free one"),
    signInLink: boolean("print one (default: yes, unless NODE_ENV=production and output is piped)"),
  }),
  ...section("Celery", {
    celery: textFlag("<broker>", "send the tasks that no node defines to this Celery broker"),
    follow: textFlag("<database>", "keep django-celery-beat's tables there as the place to edit"),
    shadow: toggle("with --follow: send nothing, and report where beat differs"),
  }),
};

export const start = command({
  usage: "start",
  summary: "run the scheduler, the worker and the admin until stopped",
  flags,
  examples: [
    "start",
    "start --once --time-limit 4m",
    "start --only worker --queue emails,reports --concurrency 50",
    "start --db postgres://localhost/app --celery redis://localhost:6379/0",
    "start --celery amqp://localhost --follow postgres://localhost/django --shadow",
  ],
  async run(session, given) {
    const { host, out, globals } = session;
    if (globals.tenant !== undefined) {
      throw invalid("tenant", "a node serves every tenant; narrow it with --queue or --labels");
    }
    const only = readRoles(given.only);
    if (given.timeLimit !== undefined && !given.once)
      throw invalid("timeLimit", "goes only with --once; add that");
    if (given.once && given.only?.includes("admin"))
      throw invalid("only", "--once serves no admin; leave it out");
    const config = withFlags(await session.config(), given);
    const logger = config.logger ?? createLogger(config.logLevel ?? "info", host.stderr, out.json);
    const app = await session.open({ ...config, logger });
    // Up to here there is nothing to finish, so a signal may simply end the process.
    const interrupts = new Interrupts(host);
    keepHeapLean(host);
    const stopLogging = logLeakedRejections(host, logger);
    let admin: AdminServer | undefined;
    try {
      if (given.once) {
        const roles = only.filter((role) => role !== "admin");
        const options = { only: roles, timeLimit: given.timeLimit };
        return await startOnce(session, app, options, interrupts);
      }
      if (only.includes("admin")) {
        const required = given.port !== undefined || only.length === 1;
        admin = new AdminServer(session, app, { required, signInLink: given.signInLink });
        await admin.listen();
      }
      await app.start({ only });
      await admin?.announce();
      const signal = await Promise.race([interrupts.first, app.outdated]);
      if (signal instanceof Error) {
        await Promise.race([app.stop(), interrupts.second]);
        throw signal;
      }
      logger.info({ signal }, "stopping once the runs under way have finished");
      const stopped = app.stop().then(() => true);
      if (await Promise.race([stopped, interrupts.second])) return logger.info({}, "stopped");
      logger.warn({}, "stopped at once; the runs that were under way will be rescued");
      session.abandon();
      return FAILED;
    } finally {
      await admin?.close();
      interrupts.end();
      stopLogging();
    }
  },
});

function readRoles(only: FlagValues<typeof flags>["only"] = [...START_ROLES]) {
  const unknown = only.find((role) => !START_ROLES.includes(role));
  if (unknown === undefined) return [...new Set(only)];
  const mend = didYouMean(unknown, START_ROLES) || `; use ${START_ROLES.join(", ")}`;
  throw invalid("only", `${quote(unknown)} is not a role${mend}`);
}

function withFlags(config: Config, given: FlagValues<typeof flags>): Config {
  const { queue, concurrency, labels, maxInterval, drain, logLevel, host, port, shadow } = given;
  const inFull = <Key extends string, Options>(key: Key, value: string | Options | undefined) =>
    (typeof value === "string" ? { [key]: value } : value) as Options & Record<Key, string>;
  if (shadow && (given.follow ?? config.follow) === undefined) {
    throw invalid("shadow", "needs Django's database; give it with --follow");
  }
  const follow = defined({ database: given.follow, shadow });
  return {
    ...config,
    ...defined({ queues: queue, concurrency, labels, maxInterval, drain, logLevel }),
    admin: { ...config.admin, ...defined({ host, port }) },
    ...(given.celery !== undefined && {
      celery: { ...inFull("broker", config.celery), broker: given.celery },
    }),
    ...(Object.keys(follow).length > 0 && {
      follow: { ...inFull("database", config.follow), ...follow },
    }),
  };
}

function defined<Fields extends object>(fields: Fields) {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as { [Key in keyof Fields]?: NonNullable<Fields[Key]> };
}
