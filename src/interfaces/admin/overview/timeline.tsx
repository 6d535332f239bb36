import { displayName } from "../../../core/model/schedule.js";
import { HOUR } from "../../../core/timing/gregorian.js";
import type { Timeline } from "../../app/statistics-operations.js";
import { amount, clock, compact, slotLabel } from "../format.js";
import { schedulePath } from "../links.js";
import { Lead } from "../parts/buttons.js";
import { Chart, type Column, MarkRow, roundUp } from "../parts/charts.js";
import { Card, Empty } from "../parts/display.js";
import { useView } from "../view.js";

export function NextDay({ timeline }: { timeline: Timeline }) {
  const { zone, href, tenant, mayStart } = useView();
  const { slots, estimated, active, busiest } = timeline;
  const most = Math.max(...slots.map(({ schedules }) => schedules));
  const peak = slots.find(({ schedules }) => schedules === most);
  const counted = (count: number) =>
    `${amount(count, estimated)} schedule${count === 1 ? "" : "s"}`;
  if (!peak || most === 0) {
    const title = estimated
      ? "None of a sample of the schedules is due in the next 24 hours"
      : "Nothing is due in the next 24 hours";
    return (
      <Card title="Next 24 hours" id="timeline">
        <Empty title={title}>{mayStart() && <Lead to="/schedules/new">New schedule</Lead>}</Empty>
      </Card>
    );
  }
  const columns = slots.map(
    ({ from, to, schedules }): Column => ({
      parts: [["busy", schedules]],
      tip: `${clock(+from, zone)}–${clock(+to, zone)}\n${counted(schedules)}`,
      label: slotLabel(+from, +to - +from, 2 * HOUR, zone),
    }),
  );
  const summary = `Busiest at ${clock(+peak.from, zone)}: ${amount(most, estimated)} of ${counted(active)}`;
  return (
    <Card
      title="Next 24 hours"
      id="timeline"
      aside={`${summary}${estimated ? " (estimated from a sample)" : ""}`}
    >
      <div class="timeline">
        <p class="muted">Schedules that fire in each quarter of an hour</p>
        <Chart
          summary={summary}
          scale={{ top: roundUp(most), format: compact }}
          columns={columns}
        />
        {busiest.map((schedule) => (
          <>
            <a href={href(schedulePath(schedule))}>
              {tenant === null ? displayName(schedule) : schedule.name}
            </a>
            <MarkRow marks={schedule.slots} count={slots.length} />
          </>
        ))}
      </div>
    </Card>
  );
}
