// Charts are SVG in percentages, so they fit any width with no script, and their text stays sharp.
import type { Child, PropsWithChildren } from "hono/jsx";
import { DAY, HOUR, MINUTE, SECOND } from "../../../core/timing/gregorian.js";
import type { Tone } from "./display.js";

export interface Column {
  /** Stacked from the bottom. */
  parts: [Tone, number][];
  tip: string;
  /** Written under its left edge. */
  label?: string | undefined;
}

interface Scale {
  top: number;
  format(value: number): string;
}

const percent = (share: number) => `${Math.round(share * 10_000) / 100}%`;

/** Rounds up to a round number whose half is a whole number. */
export function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  const tops = [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].map((step) => Math.round(step * power * 10) / 10);
  return tops.find((top) => top >= value && top % 2 === 0) as number;
}

/** In milliseconds, and round in its own unit. */
export function roundUpDuration(ms: number): number {
  const unit = [DAY, HOUR, MINUTE, SECOND].find((size) => ms > size) ?? 1;
  return roundUp(Math.max(ms, 10) / unit) * unit;
}

interface ChartProps {
  /** What it shows, for those who cannot see it. */
  summary: string;
  scale: Scale;
  columns: Column[];
}

export function Chart({ summary, scale, columns, children }: PropsWithChildren<ChartProps>) {
  const width = 1 / columns.length;
  const labelled = columns.flatMap(({ label }, at) =>
    label && at * width < 0.95 ? [{ label, at }] : [],
  );
  return (
    <div class="chart" role="img" aria-label={summary}>
      <div class="scale">
        {[1, 0.5, 0].map((share) => (
          <span>{share === 0 ? "0" : scale.format(scale.top * share)}</span>
        ))}
      </div>
      <svg class="plot" aria-hidden="true">
        {[0, 0.5, 1].map((share) => (
          <line class="rule" x1="0" x2="100%" y1={percent(share)} y2={percent(share)} />
        ))}
        {children}
        {columns.map((column, at) => (
          <g data-tip={column.tip}>
            <rect class="reach" x={percent(at * width)} width={percent(width)} height="100%" />
            {bars(column, scale.top, (at + 0.14) * width, 0.72 * width)}
          </g>
        ))}
      </svg>
      <svg class="axis" aria-hidden="true">
        {labelled.map(({ label, at }) => (
          <text x={percent(at * width)} y="14">
            {label}
          </text>
        ))}
      </svg>
    </div>
  );
}

function bars({ parts }: Column, top: number, x: number, width: number): Child[] {
  let reached = 0;
  return parts
    .filter(([, value]) => value > 0)
    .map(([tone, value]) => {
      // One failure among thousands must still be seen.
      const height = Math.max(value / top, 0.015);
      reached += height;
      return (
        <rect
          class={`bar ${tone}`}
          x={percent(x)}
          width={percent(width)}
          y={percent(1 - reached)}
          height={percent(height)}
        />
      );
    });
}

/** A line through the middle of each column, broken where there is no value. */
export function LineChart(props: { values: (number | null)[]; top: number; class: string }) {
  const { values, top } = props;
  const steps = values.map((value, at) => {
    if (value === null) return "";
    const point = `${at + 0.5} ${(100 - (100 * value) / top).toFixed(1)}`;
    return values[at - 1] == null ? `M${point}h0` : `L${point}`;
  });
  return (
    <svg viewBox={`0 0 ${values.length} 100`} preserveAspectRatio="none" aria-hidden="true">
      <path class={`line ${props.class}`} d={steps.join("")} />
    </svg>
  );
}

/** Marks at some of `count` places, in line with a chart's columns. */
export function MarkRow({ marks, count }: { marks: number[]; count: number }) {
  return (
    <svg class="lane" viewBox={`0 0 ${count} 1`} preserveAspectRatio="none" aria-hidden="true">
      <path class="bar busy" d={marks.map((at) => `M${at + 0.14} 0h.72v1h-.72z`).join("")} />
    </svg>
  );
}

export function Legend({ items }: { items: [string, Child][] }) {
  return (
    <ul class="legend">
      {items.map(([tone, words]) => (
        <li class={tone}>{words}</li>
      ))}
    </ul>
  );
}
