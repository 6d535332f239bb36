import { Shell } from "../parts/shell.js";
import { page } from "../view.js";
import { type ChartPeriod, LatenessChart, OutcomeChart, PERIODS } from "./outcome-charts.js";
import { findProblems, Problems } from "./problems.js";
import { Nodes, Queues } from "./queues-and-nodes.js";
import { NextDay } from "./timeline.js";

export const overview = page(async (view, c) => {
  const { beat, href, tenant } = view;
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
    <nav class="segments" aria-label="Period of the charts">
      {periods.map((each) => (
        <a href={href("/", { period: each })} aria-current={each === period ? "true" : undefined}>
          Last {PERIODS[each].words}
        </a>
      ))}
    </nav>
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
