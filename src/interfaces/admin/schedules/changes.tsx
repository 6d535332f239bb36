import type { Change } from "../../../core/model/change.js";
import type { Page } from "../../../core/model/fields.js";
import { jsonTextOf } from "../../../core/model/json.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { clip } from "../../../core/model/text.js";
import { schedulePath, withQuery } from "../links.js";
import { Action } from "../parts/buttons.js";
import { ChangeEntry, ChangeList } from "../parts/change-list.js";
import { useView } from "../view.js";
import { boundPath } from "./lookup.js";

const INSTANTS = ["at", "startAt", "endAt", "pausedUntil"];

export function Changes({
  schedule,
  changes,
  editable,
}: {
  schedule: Schedule;
  changes: Page<Change>;
  editable: boolean;
}) {
  const { words } = useView();
  const inZone = (change: Change["fields"][number], side: "from" | "to") =>
    INSTANTS.includes(change.field)
      ? words(shown(change, side), schedule.zone)
      : shown(change, side);
  const entries = changes.items.map((change) => {
    const { version, action, fields } = change;
    const pause = pauseIn(fields);
    const button = editable && version < schedule.version && (
      <Action
        to={withQuery(boundPath(schedule, "revert"), { version })}
        class="small"
        label={`Revert to this: version ${version}`}
      >
        Revert to this
      </Action>
    );
    return (
      <ChangeEntry change={change} verb={pause ?? action} version={version} button={button}>
        {!pause &&
          fields.map((each) => (
            <p class="code">
              {each.field} <del>{inZone(each, "from")}</del> → <ins>{inZone(each, "to")}</ins>
            </p>
          ))}
      </ChangeEntry>
    );
  });
  return <ChangeList path={schedulePath(schedule)} cursor={changes.cursor} entries={entries} />;
}

function pauseIn([only, other]: Change["fields"]): string | undefined {
  if (only?.field !== "enabled" || other) return undefined;
  return only.to ? "resumed" : "paused";
}

function shown(change: Change["fields"][number], side: "from" | "to"): string {
  const value = change[side];
  if (value == null) return "none";
  return clip(typeof value === "string" ? value : jsonTextOf(change, side), 400);
}
