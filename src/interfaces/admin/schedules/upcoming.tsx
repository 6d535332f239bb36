import type { Schedule } from "../../../core/model/schedule.js";
import { formatRelative, spellDuration } from "../../../core/timing/duration.js";
import { formatOffset, offsetAt } from "../../../core/timing/zone.js";
import type { SavePreview } from "../../../operations/schedules/preview-save.js";
import { clock, day } from "../format.js";
import { useView } from "../view.js";

/** The next occurrences on the schedule's own clock, with any change of that clock among them. */
export function Upcoming({ preview: { zone, occurrences, schedule } }: { preview: SavePreview }) {
  const { now, words } = useView();
  if (occurrences.length === 0) {
    const why =
      schedule.problem ??
      (schedule.at ? "its one occurrence has had its turn" : "it has no occurrence left");
    return <p class="muted">It will not fire: {words(why, zone)}.</p>;
  }
  const seconds = occurrences.some((at) => at % 60_000 !== 0);
  return (
    <ol class="upcoming">
      {occurrences.map((at, index) => {
        const offset = offsetAt(zone, at);
        const jump = offset - offsetAt(zone, occurrences[index - 1] ?? now);
        return (
          <li>
            {jump !== 0 && (
              <p class="clock-change">
                Clocks go {jump > 0 ? "forward" : "back"} {spellDuration(Math.abs(jump) * 1000)}, to{" "}
                {formatOffset(offset)}
              </p>
            )}
            <time datetime={new Date(at).toISOString()}>
              {day(at, zone, now)} <strong>{clock(at, zone, seconds)}</strong>
            </time>
            <span class="muted">{formatRelative(at, now)}</span>
          </li>
        );
      })}
    </ol>
  );
}

/** What is legal in a timing, but probably not meant. */
export function Warnings({ schedule }: { schedule: Schedule }) {
  return (
    <>
      {schedule.warnings.map((warning) => (
        <p class="banner warn">{warning}</p>
      ))}
    </>
  );
}
