// The history of a schedule or a calendar.
import type { Child, PropsWithChildren } from "hono/jsx";
import type { Change } from "../../../core/model/change.js";
import { capitalize } from "../../../core/timing/words.js";
import { useView } from "../view.js";
import { Card, Empty, Relative } from "./display.js";

/** `path` is the page that shows the card, and `cursor` leads to the older changes. */
export function ChangeList(props: { path: string; cursor: string | null; entries: Child[] }) {
  const { path, cursor, entries } = props;
  const { href } = useView();
  const older = cursor && <a href={`${href(path, { changes: cursor })}#changes`}>Older changes</a>;
  return (
    <Card title="Changes" id="changes" flush aside={older}>
      {entries.length === 0 && <Empty title="No changes are on record" />}
      <ol class="changes">{entries}</ol>
    </Card>
  );
}

interface EntryProps {
  change: Pick<Change, "id" | "actor" | "note" | "door" | "at">;
  /** What was done, such as "updated". */
  verb: string;
  version?: number;
  button?: Child;
}

/** Its children describe the fields that changed. */
export function ChangeEntry(props: PropsWithChildren<EntryProps>) {
  const { id, actor, note, door, at } = props.change;
  return (
    <li id={`change-${id}`}>
      <div>
        <p>
          <strong>{capitalize(props.verb)}</strong>
          {actor && ` by ${actor}`}
          {note && `: ${note}`}
          <span class="muted">
            {` · ${door} · `}
            {props.version !== undefined && `version ${props.version} · `}
            <Relative at={at} />
          </span>
        </p>
        {props.children}
      </div>
      {props.button}
    </li>
  );
}
