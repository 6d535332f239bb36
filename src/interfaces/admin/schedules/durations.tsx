import { counted } from "../../../core/model/text.js";
import { formatDuration } from "../../../core/timing/duration.js";
import type { RecentRun } from "../../app/statistics-operations.js";
import { clock, day } from "../format.js";
import { Chart, type Column, roundUpDuration } from "../parts/charts.js";
import { Card, toneOf } from "../parts/display.js";
import { useView } from "../view.js";
import { describeRun } from "./list.js";

export const CHARTED = 48;

/** How long each of the latest runs took. */
export function Durations({ runs }: { runs: RecentRun[] }) {
  const { zone, now } = useView();
  const durations = runs.flatMap(({ duration }) => duration ?? []).sort((a, b) => a - b);
  const [median = 0, longest = 0] = [durations[durations.length >> 1], durations.at(-1)];
  const oneDay = day(Number(runs[0]?.scheduledFor), zone, now) === day(now, zone);
  const columns = Array.from({ length: CHARTED }, (_, at): Column => {
    const run = runs[at];
    if (!run) return { parts: [], tip: "" };
    const time = +run.scheduledFor;
    const label = oneDay
      ? clock(time, zone)
      : `${day(time, zone, now).slice(4)} ${clock(time, zone)}`;
    return {
      parts: [[toneOf(run.state), run.duration || Number.MIN_VALUE]],
      tip: describeRun(run, zone),
      label: at % 8 === 0 ? label : undefined,
    };
  });
  const summary = `Last ${counted(runs.length, "run")}: median ${formatDuration(median)}, longest ${formatDuration(longest)}`;
  return (
    <Card title="Durations" id="durations" aside={summary}>
      <Chart
        summary={summary}
        scale={{ top: roundUpDuration(longest), format: formatDuration }}
        columns={columns}
      />
    </Card>
  );
}
