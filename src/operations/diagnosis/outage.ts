// Whether a scheduler that fires this schedule was at work, according to its uptime windows.
import { toDate } from "../../core/model/fields.js";
import type { NodeInfo } from "../../core/model/node.js";
import { isBuiltIn } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { findUptimeAround } from "../../core/store/queries/diagnosis.js";
import type { Work } from "../../core/store/sql/work.js";
import { findServingNodes } from "../scope/serving-nodes.js";
import { exactTimeIn, type Finding, type Question } from "./explanation.js";
import { suggestedCommand } from "./suggested-commands.js";

export const START_SCHEDULER = suggestedCommand("start", undefined, { only: "scheduler" });

function fires(confinement: NodeInfo["labels"], record: ScheduleRecord): boolean {
  if (confinement === null || isBuiltIn(record)) return true;
  const labels = record.status === "invalid" ? {} : JSON.parse(record.labels ?? "{}");
  return Object.entries(confinement).every(([key, value]) => labels[key] === value);
}

export function* hasLiveScheduler({ context: { now }, record }: Question): Work<boolean> {
  const { nodes } = yield* findServingNodes(now);
  return nodes.some(({ roles, labels }) => roles.includes("scheduler") && fires(labels, record));
}

/** The outage that the instant fell in, if any. `answer` is part of a sentence. */
export function* findOutage(question: Question): Work<Finding | undefined> {
  const { record, at } = question;
  const windows = (yield* findUptimeAround(at)).filter(({ labels }) =>
    fires(JSON.parse(labels ?? "null"), record),
  );
  if (windows.some(({ startedAt, seenAt }) => startedAt <= at && at < seenAt)) return undefined;
  const ends = windows.filter(({ seenAt }) => seenAt <= at).map(({ seenAt }) => seenAt);
  const starts = windows.filter(({ seenAt }) => seenAt > at).map(({ startedAt }) => startedAt);
  const from = ends.length > 0 ? Math.max(...ends) : null;
  const to = starts.length > 0 ? Math.min(...starts) : null;
  const [since, until] = [from, to].map(
    (instant) => instant !== null && exactTimeIn(question, instant),
  );
  const answer = since
    ? `no scheduler ${until ? `was up from ${since} to ${until}` : `has been up since ${since}`}`
    : `no scheduler ${until ? `was up until ${until}` : "has been up for it"}`;
  return { kind: "no_scheduler", answer, outage: { from: toDate(from), to: toDate(to) } };
}
