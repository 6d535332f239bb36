// What is wrong now, the gravest first.

import type { Child } from "hono/jsx";
import type { Alert, AlertKind } from "../../../core/model/alert.js";
import type { NodeInfo } from "../../../core/model/node.js";
import { isWorkingRole } from "../../../core/model/serving.js";
import { counted } from "../../../core/model/text.js";
import { capitalize } from "../../../core/timing/words.js";
import type { Control } from "../../../operations/runs/controls.js";
import type { OutcomeStatistics, QueueDepth } from "../../app/statistics-operations.js";
import { amount } from "../format.js";
import { schedulePath, withQuery } from "../links.js";
import { Badge, Card, Relative, type Tone } from "../parts/display.js";
import { useView, type View } from "../view.js";
import { type ChartPeriod, PERIODS } from "./outcome-charts.js";

const SHOWN_OF_A_KIND = 5;
const MOST_READ = 100;

interface Problem {
  kind: string;
  tone: Tone;
  text: Child;
  path?: string | undefined;
  since?: Date | null;
}

const ALERTS: [AlertKind, string, Tone][] = [
  ["failed", "failing", "bad"],
  ["missed", "missed", "warn"],
  ["silent", "silent", "warn"],
  ["uncertain", "uncertain", "warn"],
  ["clock", "clock", "warn"],
];

/** What the rest of the overview has read. */
interface Figures {
  /** Undefined for a tenant, who cannot see them. */
  nodes: NodeInfo[] | undefined;
  outcomes: OutcomeStatistics;
  period: ChartPeriod;
  depths: QueueDepth[];
  controls: Control[];
}

export async function findProblems(view: View, figures: Figures) {
  const [{ beat }, { nodes }] = [view, figures];
  const [invalid, alerts, stale] = await Promise.all([
    beat.schedules.list({ status: "invalid", limit: SHOWN_OF_A_KIND }),
    beat.alerts.list({ limit: MOST_READ }),
    beat.runs.stale({ limit: MOST_READ, inputs: false }),
  ]);
  const problems = nodes ? missingRoles(nodes) : [];
  const asInvalid = { kind: "invalid", tone: "bad" } as const;
  for (const schedule of invalid.items) {
    const text = `${schedule.displayName}: ${schedule.problem}`;
    problems.push({ ...asInvalid, text, path: schedulePath(schedule), since: schedule.updatedAt });
  }
  if (invalid.cursor) {
    problems.push({
      ...asInvalid,
      text: "More schedules are invalid",
      path: "/schedules?status=invalid",
    });
  }
  problems.push(...fromAlerts(alerts), ...failures(figures), ...(await pauses(view, figures)));
  const [oldest] = stale;
  if (oldest) {
    const count = `${stale.length === MOST_READ ? "At least " : ""}${counted(stale.length, "run")}`;
    const text = `${count} overdue by more than an hour. The oldest: ${oldest.cause}`;
    problems.push({ kind: "stale", tone: "warn", text, path: "/runs/stale", since: oldest.dueAt });
  }
  return problems;
}

function failures({ outcomes: { counts, estimated }, period }: Figures): Problem[] {
  if (counts.failed === 0) return [];
  const runs = `${amount(counts.failed, estimated && counts.failed > 1)} run${counts.failed === 1 ? "" : "s"}`;
  const text = `${runs} failed in the last ${PERIODS[period].words}`;
  return [
    {
      kind: "failed",
      tone: "bad",
      text,
      path: withQuery("/runs", { state: "failed", since: period }),
    },
  ];
}

async function pauses({ beat, tenant }: View, { controls, depths }: Figures): Promise<Problem[]> {
  const tenants = await beat.tenants.list({ paused: true, limit: SHOWN_OF_A_KIND });
  const tasks = (await beat.tasks.list()).filter(({ paused }) => paused);
  const pause = (text: string, since: Date | null, path?: string): Problem => ({
    kind: "paused",
    tone: "warn",
    text,
    since,
    path,
  });
  const queues = controls.flatMap(({ name, paused, pausedAt }) => {
    const { pending = 0, capped = [] } = depths.find(({ queue }) => queue === name) ?? {};
    const runs = counted(pending, "run", capped.includes("pending") ? pending : Infinity);
    const text = `Queue ${name} is paused, with ${runs} waiting`;
    return paused && pending > 0
      ? [pause(text, pausedAt, withQuery("/runs", { queue: name, state: "pending" }))]
      : [];
  });
  return [
    ...tenants.items.map(({ id, pausedAt }) =>
      tenant === null
        ? pause(`Tenant ${id} is paused`, pausedAt, withQuery("/tenants", { search: id }))
        : pause("Nothing fires or starts until the operator resumes this tenant", pausedAt),
    ),
    ...(tenants.cursor ? [pause("More tenants are paused", null, "/tenants")] : []),
    ...queues,
    ...tasks.map(({ name, pausedAt }) =>
      pause(
        `Task ${name} is paused`,
        pausedAt,
        withQuery("/runs", { task: name, state: "pending" }),
      ),
    ),
  ];
}

function missingRoles(nodes: NodeInfo[]): Problem[] {
  const roles = new Set(nodes.flatMap(({ status, roles }) => (status === "live" ? roles : [])));
  const missing = (role: string, effect: string): Problem => ({
    kind: `no ${role}`,
    tone: "bad",
    text: (
      <>
        No {role} is running, so {effect}. Start one with <code>tidebeat start</code>
      </>
    ),
  });
  const works = [...roles].some(isWorkingRole);
  return [
    ...(roles.has("scheduler") ? [] : [missing("scheduler", "nothing fires")]),
    ...(works ? [] : [missing("worker", "runs wait")]),
  ];
}

function pathOf({ schedule, task, tenant }: Alert): string | undefined {
  if (schedule !== null) return schedulePath({ name: schedule, tenant });
  return task === null ? undefined : withQuery("/runs", { task, tenant, state: "failed" });
}

function fromAlerts(alerts: Alert[]): Problem[] {
  return ALERTS.flatMap(([alertKind, kind, tone]) => {
    const all = alerts.filter((alert) => alert.kind === alertKind);
    const shown = all.slice(0, SHOWN_OF_A_KIND).map((alert): Problem => {
      const { message, since } = alert;
      return { kind, tone, text: capitalize(message), path: pathOf(alert), since };
    });
    if (all.length === shown.length) return shown;
    const more = `${alerts.length === MOST_READ ? "at least " : ""}${all.length - shown.length} more`;
    return [
      ...shown,
      {
        kind,
        tone,
        text: (
          <>
            And {more}; <code>tidebeat alert list</code> has them all
          </>
        ),
      },
    ];
  });
}

export function Problems({ problems }: { problems: Problem[] }) {
  const { href, words } = useView();
  const shown = (text: Child) => (typeof text === "string" ? words(text) : text);
  if (problems.length === 0) {
    return (
      <p id="problems" class="banner good">
        <strong>All is well.</strong> Nothing is invalid, missed, failing, held up or stale.
      </p>
    );
  }
  return (
    <Card title="Needs attention" id="problems" flush>
      <ul class="problems">
        {problems.map(({ kind, tone, text, path, since }) => (
          <li>
            <Badge state={kind} tone={tone} />
            {path ? <a href={href(path)}>{shown(text)}</a> : <p>{shown(text)}</p>}
            <span class="muted">{since && <Relative at={since} />}</span>
          </li>
        ))}
      </ul>
    </Card>
  );
}
