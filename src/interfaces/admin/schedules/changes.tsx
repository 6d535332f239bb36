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

export function Changes({ schedule, changes }: { schedule: Schedule; changes: Page<Change> }) {
  const { href } = useView();
  const older = changes.cursor && (
    <a href={`${href(schedulePath(schedule), { changes: changes.cursor })}#changes`}>
      Older changes
    </a>
  );
  return (
    <Card title="Changes" id="changes" flush aside={older}>
      {changes.items.length === 0 && <Empty title="No changes are on record" />}
      <ol class="changes">
        {changes.items.map(({ version, action, actor, door, note, at, fields }) => (
          <li>
            <div>
              <p>
                <strong>{capitalize(action)}</strong>
                {actor && ` by ${actor}`}
                {note && `: ${note}`}
                <span class="muted">
                  {" "}
                  · {door} · version {version} · <Relative at={at} />
                </span>
              </p>
              {fields.map((change) => (
                <p class="code">
                  {change.field} <del>{shown(change, "from")}</del> →{" "}
                  <ins>{shown(change, "to")}</ins>
                </p>
              ))}
            </div>
            {version < schedule.version && (
              <Action
                to={withQuery(schedulePath(schedule, "revert"), { version })}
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

function shown(change: Change["fields"][number], side: "from" | "to"): string {
  const value = change[side];
  if (value == null) return "none";
  return clip(typeof value === "string" ? value : jsonTextOf(change, side), 400);
}
