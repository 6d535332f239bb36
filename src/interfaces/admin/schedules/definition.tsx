import { jsonTextOf } from "../../../core/model/json.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { calendarPath } from "../calendars/lookup.js";
import { formatNumber } from "../format.js";
import { schedulePath } from "../links.js";
import { Card, DateTime, Facts, TaskLink, TitledJson } from "../parts/display.js";
import { useView } from "../view.js";
import { fieldsFor } from "./form-fields.js";
import { overridesInWords, valuesOf } from "./form-values.js";

const SHOWN_ELSEWHERE = ["name", "task", "enabled", "timezone", "tenant"];

/** A copy that takes the name from its source means the shared calendar. */
function CalendarLink({
  schedule: { calendar, tenant, sourceId, overrides },
}: {
  schedule: Schedule;
}) {
  if (calendar === null || calendar === "tenant") return <span>{calendar}</span>;
  const shared = sourceId !== null && !overrides.includes("calendar");
  const path = calendarPath({ name: calendar, tenant: shared ? null : tenant });
  return <a href={useView().href(path)}>{calendar}</a>;
}

/** Every field that the schedule sets, under the name that the form gives it. */
export function Definition({ schedule }: { schedule: Schedule }) {
  const view = useView();
  const { task, name, sourceId } = schedule;
  const fields = fieldsFor(view);
  const values = valuesOf(schedule, fields);
  const set = fields.filter((field) => values[field.name] && !SHOWN_ELSEWHERE.includes(field.name));
  const plain = set.flatMap(({ name, label, kind, code, options }) => {
    const text = options?.find(([value]) => value === values[name])?.[1] ?? values[name];
    if (kind === "json") return [];
    if (name === "calendar") return [[label, <CalendarLink schedule={schedule} />]];
    return [
      [label, kind === "check" ? "Yes" : <span class={code ? "lines code" : "lines"}>{text}</span>],
    ];
  });
  const source =
    view.tenant === null ? (
      <a href={view.href(schedulePath({ name, tenant: null }))}>{name}</a>
    ) : (
      "The operator's schedule"
    );
  return (
    <Card title="Definition" id="definition">
      <Facts
        facts={{
          Task: <TaskLink task={task} />,
          Tenant: view.tenant === null && schedule.tenant,
          ...Object.fromEntries(plain),
          "Copy of": sourceId !== null && source,
          "Differs in": overridesInWords(schedule, fields).join(", "),
          "Managed by": schedule.managedBy,
          "Last fired": schedule.lastRunAt && <DateTime at={schedule.lastRunAt} />,
          "Times fired": schedule.tenant !== null && formatNumber(schedule.runCount),
        }}
      />
      {set
        .filter(({ kind }) => kind === "json")
        .map((field) => (
          <TitledJson title={field.label} text={jsonTextOf(schedule, field.name as "input")} />
        ))}
    </Card>
  );
}
