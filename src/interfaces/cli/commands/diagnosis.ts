import type { Alert } from "../../../core/model/alert.js";
import type { NodeInfo } from "../../../core/model/node.js";
import { counted } from "../../../core/model/text.js";
import type { DoctorCheck } from "../../app/diagnosis-operations.js";
import { openAndRunDoctor } from "../../app/run-doctor.js";
import { command, group } from "../command.js";
import { FAILED } from "../failure.js";
import { numberFlag, toggle } from "../flags/flag.js";
import { type Line, styled } from "../output.js";
import { type Listing, printList } from "../views/listing.js";
import { relative, stateOf, when } from "../views/words.js";

const STYLES = { ok: "green", warning: "yellow", failing: "red" } as const;

export const doctor = command({
  usage: "doctor",
  summary: "check the nodes, the schedules and the runs; exit 1 if something is failing",
  examples: ["doctor", "doctor --json"],
  async run(session) {
    const report =
      session.globals.tenant === undefined
        ? await openAndRunDoctor(await session.config())
        : await (await session.beat()).doctor();
    const width = Math.max(...report.checks.map(({ name }) => name.length)) + 2;
    const linesOf = ({ name, status, message, mends }: DoctorCheck): Line[] => [
      [styled(STYLES[status], status.padEnd(9)), name.padEnd(width), message],
      ...mends.map((mend) => [" ".repeat(9 + width), styled("cyan", mend)]),
    ];
    session.out.show(report, () => report.checks.flatMap(linesOf));
    return report.ok ? 0 : FAILED;
  },
});

const nodeListing = (now: number): Listing<NodeInfo> => ({
  noun: "node",
  columns: {
    id: ({ id }) => id,
    status: ({ status }) => stateOf(status),
    app: ({ app }) => app,
    roles: ({ roles }) => roles.join(","),
    queues: ({ queues }) => queues?.join(",") ?? "(all)",
    serves: ({ tasks }) => counted(tasks.length, "task"),
    concurrency: ({ concurrency }) => concurrency,
    version: ({ version }) => version,
    started: ({ startedAt }) => relative(startedAt, now),
    "last seen": ({ seenAt }) => relative(seenAt, now),
  },
});

export const node = group("node", "see the running processes", [
  command({
    usage: "list",
    summary: "list the live nodes, and those that went in the last day",
    flags: { all: toggle("also those that went earlier") },
    examples: ["node list"],
    async run(session, filter) {
      const nodes = await (await session.beat()).nodes.list(filter);
      printList(session.out, nodeListing(session.now()), nodes);
    },
  }),
]);

const alertListing = (now: number): Listing<Alert> => ({
  noun: "open alert",
  columns: {
    since: ({ since }) => when(since, now),
    kind: ({ kind }) => kind,
    message: ({ message }) => message,
  },
});

export const alert = group("alert", "see what is wrong now", [
  command({
    usage: "list",
    summary: "list the open alerts, newest first",
    flags: { limit: numberFlag("how many to print, up to 1,000 (default: 100)") },
    examples: ["alert list"],
    async run(session, filter) {
      const alerts = await (await session.beat()).alerts.list(filter);
      printList(session.out, alertListing(session.now()), alerts);
    },
  }),
]);
