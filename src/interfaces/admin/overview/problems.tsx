// What is wrong now, the gravest first.

import type { Child } from "hono/jsx";
import type { Alert, AlertKind } from "../../../core/model/alert.js";
import type { NodeInfo } from "../../../core/model/node.js";
import { isWorkingRole } from "../../../core/model/serving.js";
import { counted } from "../../../core/model/text.js";
import { capitalize } from "../../../core/timing/words.js";
import { schedulePath, withQuery } from "../links.js";
import { Badge, Card, Relative, type Tone } from "../parts/display.js";
import { useView, type View } from "../view.js";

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

/** `nodes` is undefined for a tenant, who cannot see them. */
export async function findProblems({ beat }: View, nodes: NodeInfo[] | undefined) {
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
  problems.push(...fromAlerts(alerts));
  const [oldest] = stale;
  if (oldest) {
    const count = `${stale.length === MOST_READ ? "At least " : ""}${counted(stale.length, "run")}`;
    const text = `${count} overdue by more than an hour. The oldest: ${oldest.cause}`;
    problems.push({ kind: "stale", tone: "warn", text, path: "/runs/stale", since: oldest.dueAt });
  }
  return problems;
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
  const { href } = useView();
  if (problems.length === 0) {
    return (
      <p id="problems" class="banner good" data-live>
        <strong>All is well.</strong> Nothing is invalid, missed, failing or stale.
      </p>
    );
  }
  return (
    <Card title="Needs attention" id="problems" live flush>
      <ul class="problems">
        {problems.map(({ kind, tone, text, path, since }) => (
          <li>
            <Badge state={kind} tone={tone} />
            {path ? <a href={href(path)}>{text}</a> : <p>{text}</p>}
            <span class="muted">{since && <Relative at={since} />}</span>
          </li>
        ))}
      </ul>
    </Card>
  );
}
