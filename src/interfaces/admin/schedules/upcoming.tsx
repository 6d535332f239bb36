import type { Schedule } from "../../../core/model/schedule.js";
import { formatRelative, spellDuration } from "../../../core/timing/duration.js";
import { MINUTE } from "../../../core/timing/gregorian.js";
import { formatOffset, offsetAt } from "../../../core/timing/zone.js";
import type { SavePreview } from "../../../operations/schedules/preview-save.js";
import { clock, day } from "../format.js";
import { useView } from "../view.js";
import { BOUNDS, HOLIDAYS_AND_FILTERS, ZONE } from "./form-fields.js";

/** The next occurrences on the schedule's own clock, with any change of that clock among them. */
export function Upcoming({ preview: { zone, occurrences, schedule } }: { preview: SavePreview }) {
  const { now, words } = useView();
  if (occurrences.length === 0) {
    const why =
      schedule.problem ??
      (schedule.at ? "its one occurrence has had its turn" : "it has no occurrence left");
    return <p class="muted">It will not fire: {words(why, zone)}.</p>;
  }
  const seconds = occurrences.some((at) => at % MINUTE !== 0);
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

/** A warning names a field and its values as code does. The form has labels for both. */
function inWordsOfForm(warning: string): string {
  const fields = [...HOLIDAYS_AND_FILTERS, ...BOUNDS, ZONE];
  const field = fields.find(({ name }) => warning.startsWith(`${name}: `));
  if (!field) return warning;
  const options = new Map(field.options);
  const rest = warning
    .slice(field.name.length)
    .replace(/"(\w+)"/g, (_, value) => `"${options.get(value) ?? value}"`)
    .replace(/\b[a-z]+[A-Z]\w+/g, (key) => fields.find(({ name }) => name === key)?.label ?? key);
  return field.label + rest;
}

/** What is legal in a timing, but probably not meant. */
export function Warnings({ schedule }: { schedule: Schedule }) {
  return (
    <>
      {schedule.warnings.map((warning) => (
        <p class="banner warn">{inWordsOfForm(warning)}</p>
      ))}
    </>
  );
}
