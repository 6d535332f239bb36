// How the runs of a period ended, and how late they began.

import type { FinalState } from "../../../core/model/run.js";
import { formatDuration } from "../../../core/timing/duration.js";
import { DAY, HOUR, MINUTE } from "../../../core/timing/gregorian.js";
import type { Outcomes } from "../../../operations/statistics/outcome-counts.js";
import type { OutcomeStatistics } from "../../app/statistics-operations.js";
import { amount, clock, compact, day, slotLabel } from "../format.js";
import {
  Chart,
  type Column,
  Legend,
  LineChart,
  roundUp,
  roundUpDuration,
} from "../parts/charts.js";
import { Card, Empty, toneOf } from "../parts/display.js";
import { useView } from "../view.js";

export const PERIODS = {
  "1h": { words: "hour", slots: 60, labelEvery: 10 * MINUTE },
  "24h": { words: "24 hours", slots: 48, labelEvery: 4 * HOUR },
  "7d": { words: "7 days", slots: 56, labelEvery: DAY },
};

export type ChartPeriod = keyof typeof PERIODS;

const STACKED: FinalState[] = ["succeeded", "sent", "cancelled", "skipped", "expired", "failed"];

interface Props {
  outcomes: OutcomeStatistics;
  period: ChartPeriod;
}

const total = ({ counts }: Outcomes) => STACKED.reduce((sum, state) => sum + counts[state], 0);

function useColumns(
  { outcomes, period }: Props,
  describe: (slot: Outcomes) => Omit<Column, "label">,
) {
  const { zone } = useView();
  return outcomes.slots.map((slot): Column => {
    const [from, to] = [+slot.from, +slot.to];
    const { parts, tip } = describe(slot);
    return {
      parts,
      tip: `${day(from, zone)} ${clock(from, zone)}–${clock(to, zone)}\n${tip}`,
      label: slotLabel(from, to - from, PERIODS[period].labelEvery, zone),
    };
  });
}

export function OutcomeChart(props: Props) {
  const { outcomes, period } = props;
  const { href } = useView();
  const seen = ({ counts }: Outcomes) => STACKED.filter((state) => counts[state] > 0);
  const words = (slot: Outcomes, state: FinalState) =>
    `${amount(slot.counts[state], outcomes.estimated)} ${state}`;
  const columns = useColumns(props, (slot) => ({
    parts: STACKED.map((state) => [toneOf(state), slot.counts[state]]),
    tip:
      seen(slot)
        .map((state) => words(slot, state))
        .join("\n") || "No runs",
  }));
  const scale = { top: roundUp(Math.max(...outcomes.slots.map(total))), format: compact };
  const summary = seen(outcomes).map((state) => words(outcomes, state));
  return (
    <Card
      title="Runs by outcome"
      id="outcomes"
      aside={outcomes.estimated && "Estimated from a sample"}
    >
      {summary.length === 0 ? (
        <Empty title={`No run finished in the last ${PERIODS[period].words}`} />
      ) : (
        <>
          <Legend
            items={seen(outcomes).map((state) => [
              toneOf(state),
              <a href={href("/runs", { state, since: period })}>{words(outcomes, state)}</a>,
            ])}
          />
          <Chart
            summary={`Runs over time: ${summary.join(", ")}`}
            scale={scale}
            columns={columns}
          />
        </>
      )}
    </Card>
  );
}

export function LatenessChart(props: Props) {
  const { slots, lateness, estimated } = props.outcomes;
  const words = ({ median, p95 }: NonNullable<Outcomes["lateness"]>) =>
    [`Median ${formatDuration(median)}`, `95th percentile ${formatDuration(p95)}`] as const;
  const columns = useColumns(props, (slot) => ({
    parts: [],
    tip: slot.lateness ? words(slot.lateness).join("\n") : "No runs",
  }));
  const series = (key: "median" | "p95") => slots.map((slot) => slot.lateness?.[key] ?? null);
  const top = roundUpDuration(Math.max(...series("p95").map(Number)));
  return (
    <Card
      title="Lateness"
      id="lateness"
      aside={estimated ? "Estimated from a sample" : "From due to started"}
    >
      {lateness ? (
        <>
          <Legend
            items={[
              ["busy", words(lateness)[0]],
              ["faint", words(lateness)[1]],
            ]}
          />
          <Chart
            summary={`Lateness over time: ${words(lateness).join(", ")}`}
            scale={{ top, format: formatDuration }}
            columns={columns}
          >
            <LineChart values={series("p95")} top={top} class="faint" />
            <LineChart values={series("median")} top={top} class="busy" />
          </Chart>
        </>
      ) : (
        <Empty title={`No run started in the last ${PERIODS[props.period].words}`} />
      )}
    </Card>
  );
}
