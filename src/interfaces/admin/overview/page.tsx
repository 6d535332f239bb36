import { withQuery } from "../links.js";
import { Segments } from "../parts/buttons.js";
import { Shell } from "../parts/shell.js";
import { page } from "../view.js";
import { type ChartPeriod, LatenessChart, OutcomeChart, PERIODS } from "./outcome-charts.js";
import { findProblems, Problems } from "./problems.js";
import { Nodes, Queues } from "./queues-and-nodes.js";
import { NextDay } from "./timeline.js";

export const overview = page(async (view, c) => {
  const { beat, tenant } = view;
  const periods = Object.keys(PERIODS) as ChartPeriod[];
  const period = periods.find((known) => known === c.req.query("period")) ?? "24h";
  const nodes = tenant === null ? await beat.nodes.list() : undefined;
  const [outcomes, depths, controls, timeline] = await Promise.all([
    beat.statistics.outcomes({ period, slots: PERIODS[period].slots, whole: true }),
    beat.statistics.queues(),
    tenant === null ? beat.queues.list() : [],
    beat.statistics.timeline(),
  ]);
  const problems = await findProblems(view, { nodes, outcomes, period, depths, controls });
  const choice = (
    <Segments
      label="Period of the charts"
      links={periods.map((each) => ({
        to: withQuery("/", { period: each }),
        words: `Last ${PERIODS[each].words}`,
        current: each === period,
      }))}
    />
  );
  return view.render(
    <Shell section="Overview" title="Overview" actions={choice}>
      <Problems problems={problems} />
      <div class="halves" id="charts">
        <OutcomeChart outcomes={outcomes} period={period} />
        <LatenessChart outcomes={outcomes} period={period} />
      </div>
      <div class="halves" id="work">
        <Queues depths={depths} controls={controls} />
        {nodes && <Nodes nodes={nodes} />}
      </div>
      <NextDay timeline={timeline} />
    </Shell>,
  );
});
