// The one table of every list and card, and the checkboxes by which its rows are chosen.
import type { PropsWithChildren } from "hono/jsx";
import { useView } from "../view.js";

interface Heading {
  title: string;
  /** "figure" aligns a column of numbers, and "roomy" hides a column on a narrow screen. */
  class?: string;
  /** The title is only for screen readers, as above a column of buttons. */
  unseen?: boolean;
}

interface DataTableProps {
  /** A column that does not apply may be left in as false. */
  headings: (string | Heading | false)[];
  /** Whether each row begins with a `Tick`. */
  ticks?: boolean;
}

/** Its children are the rows. */
export function DataTable({ headings, ticks, children }: PropsWithChildren<DataTableProps>) {
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {ticks && <TickAll />}
            {headings.map(
              (each) =>
                each && <HeadCell {...(typeof each === "string" ? { title: each } : each)} />,
            )}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

function HeadCell({ title, unseen, class: classes }: Heading) {
  return <th class={classes}>{unseen ? <span class="unseen">{title}</span> : title}</th>;
}

function TickAll() {
  if (!useView().mayOperate) return null;
  return (
    <th class="tick">
      <input type="checkbox" aria-label="Tick all on this page" data-tick-all />
    </th>
  );
}

export function Tick({ id, label }: { id: string; label: string }) {
  if (!useView().mayOperate) return null;
  return (
    <td class="tick">
      <input type="checkbox" name="id" value={id} aria-label={`Tick ${label}`} />
    </td>
  );
}
