import type { Change } from "../../../core/model/change.js";
import type { Page } from "../../../core/model/fields.js";
import { jsonTextOf } from "../../../core/model/json.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { clip } from "../../../core/model/text.js";
import { capitalize } from "../../../core/timing/words.js";
import { schedulePath, withQuery } from "../links.js";
import { Action } from "../parts/buttons.js";
import { Card, Empty, Relative } from "../parts/display.js";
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
  const { href, words } = useView();
  const inZone = (change: Change["fields"][number], side: "from" | "to") =>
    INSTANTS.includes(change.field)
      ? words(shown(change, side), schedule.zone)
      : shown(change, side);
  const older = changes.cursor && (
    <a href={`${href(schedulePath(schedule), { changes: changes.cursor })}#changes`}>
      Older changes
    </a>
  );
  return (
    <Card title="Changes" id="changes" flush aside={older}>
      {changes.items.length === 0 && <Empty title="No changes are on record" />}
      <ol class="changes">
        {changes.items.map(({ id, version, action, actor, door, note, at, fields }) => (
          <li id={`change-${id}`}>
            <div>
              <p>
                <strong>{capitalize(pauseIn(fields) ?? action)}</strong>
                {actor && ` by ${actor}`}
                {note && `: ${note}`}
                <span class="muted">
                  {" "}
                  · {door} · version {version} · <Relative at={at} />
                </span>
              </p>
              {!pauseIn(fields) &&
                fields.map((change) => (
                  <p class="code">
                    {change.field} <del>{inZone(change, "from")}</del> →{" "}
                    <ins>{inZone(change, "to")}</ins>
                  </p>
                ))}
            </div>
            {editable && version < schedule.version && (
              <Action
                to={withQuery(boundPath(schedule, "revert"), { version })}
                class="small"
                label={`Revert to this: version ${version}`}
              >
                Revert to this
              </Action>
            )}
          </li>
        ))}
      </ol>
    </Card>
  );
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
