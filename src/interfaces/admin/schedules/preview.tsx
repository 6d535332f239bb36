// When the schedule in the form would fire, worked out by the code that will save it.
import type { Schedule } from "../../../core/model/schedule.js";
import type { SchedulePatch } from "../../../core/model/schedule-input.js";
import { formatInZone } from "../../../core/timing/instant.js";
import { capitalize } from "../../../core/timing/words.js";
import { formatOffset, offsetAt } from "../../../core/timing/zone.js";
import { type MonthView, monthView } from "../../../operations/schedules/month-view.js";
import { previewSave, type SavePreview } from "../../../operations/schedules/preview-save.js";
import { Hidden } from "../parts/buttons.js";
import type { FormState } from "../posted-form.js";
import { useView, type View } from "../view.js";
import { BUILT } from "./builder/fields.js";
import { Month } from "./month.js";
import { Upcoming, Warnings } from "./upcoming.js";

const LISTED = 5;
/** The most occurrences that are followed, to find where `maxRuns` ends them. */
const FOLLOWED = 1_000;

type WithMonth = SavePreview & { month: MonthView | undefined };

/** A preview, the reason why there is none, or nothing while no timing has been typed. */
export type TimingPreview = WithMonth | string | undefined;

export async function previewWithMonth(
  view: View,
  { values, display }: FormState,
  patch: SchedulePatch,
  stored: Schedule | undefined,
): Promise<WithMonth> {
  const runsLeft = Number(values.maxRuns || Infinity) - (stored?.runCount ?? 0);
  const count = runsLeft < FOLLOWED ? FOLLOWED : LISTED;
  const { planned, occurrences, ...preview } = await previewSave(view.scope, patch, stored, count);
  const [from] = occurrences;
  const listed = { ...preview, planned, occurrences: occurrences.slice(0, LISTED) };
  if (!planned || from === undefined) return { ...listed, month: undefined };
  const until = occurrences.length < count ? (occurrences.at(-1) as number) : Infinity;
  const chosen = /^[12]\d{3}-(0[1-9]|1[0-2])$/.exec(display?.month ?? "")?.[0];
  const month = chosen ?? formatInZone(from, preview.zone).slice(0, 7);
  return { ...listed, month: monthView(planned, month, { from, until }) };
}

export function TimingPreviewPanel({ preview, form }: { preview: TimingPreview; form: FormState }) {
  return (
    <>
      <div id="in-words" class="stack" aria-live="polite">
        {preview === undefined && (
          <p class="muted">Type a timing to see it in words, with its next occurrences.</p>
        )}
        {typeof preview === "string" && <p class="error">{capitalize(preview)}</p>}
        {typeof preview === "object" && <InWords preview={preview} />}
      </div>
      {typeof preview === "object" && (
        <>
          {preview.month && <Month month={preview.month} form={form} />}
          <Upcoming preview={preview} />
          {form.values.kind === BUILT && <SavedAs schedule={preview.schedule} />}
        </>
      )}
      <Hidden values={{ month: form.display?.month || undefined }} />
    </>
  );
}

function InWords({ preview }: { preview: SavePreview }) {
  const { summary, zone, schedule } = preview;
  return (
    <>
      <div>
        <p class="summary">{summary.replace(` (${zone})`, "")}</p>
        <p class="muted">
          {zone} ({formatOffset(offsetAt(zone, useView().now))})
        </p>
      </div>
      {schedule.status === "paused" && !schedule.nextRunAt && (
        <p class="banner warn">It is paused, so it will not fire at these times.</p>
      )}
      {preview.runsAtOnce && <p class="banner warn">This time is past, so it will run at once.</p>}
      <Warnings schedule={schedule} />
    </>
  );
}

function SavedAs({ schedule }: { schedule: Schedule }) {
  const keys = (["cron", "every", "rrule", "workday", "between"] as const).filter(
    (key) => schedule[key] !== null,
  );
  return (
    <p class="hint" id="saved-as">
      Saved as{" "}
      {keys.map((key) => (
        <>
          <code>{`${key}: ${schedule[key]}`}</code>{" "}
        </>
      ))}
    </p>
  );
}
