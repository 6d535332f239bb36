// Shares of a whole, as a bar and in words.
import { formatNumber } from "../format.js";
import { Legend } from "./charts.js";
import { toneOf } from "./display.js";

/** Counts by state. The legend says all that the bar shows. */
export function Shares({ counts }: { counts: readonly (readonly [string, number])[] }) {
  const total = counts.reduce((sum, [, count]) => sum + count, 0);
  // One failure among thousands must still be seen.
  const widths = counts.map(([, count]) => Math.max(count, total / 100));
  const upTo = (end: number) => widths.slice(0, end).reduce((sum, width) => sum + width, 0);
  return (
    <div class="shares">
      <svg viewBox={`0 0 ${upTo(widths.length)} 1`} preserveAspectRatio="none" aria-hidden="true">
        {counts.map(([state], at) => (
          <rect class={`bar ${toneOf(state)}`} x={upTo(at)} width={widths[at]} height="1" />
        ))}
      </svg>
      <Legend
        items={counts.map(([state, count]) => [toneOf(state), `${formatNumber(count)} ${state}`])}
      />
    </div>
  );
}
