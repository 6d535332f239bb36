import type { Calendar } from "../../../core/model/calendar.js";
import { dayNumberIn } from "../format.js";
import { Lead } from "../parts/buttons.js";
import { Badge, Empty, NONE } from "../parts/display.js";
import { Filters, PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { DataTable } from "../parts/table.js";
import { type FieldSpec, queryOf, trySubmit, typedValues, withoutEmpty } from "../posted-form.js";
import { page, useView } from "../view.js";
import { nextHoliday, rangeInWords, weekendInWords } from "./days.js";
import { calendarPath } from "./lookup.js";

const FILTERS: FieldSpec[] = [{ name: "tenant", label: "Usable by tenant" }];

export const calendarList = page(async (view, c) => {
  const seesAll = view.tenant === null;
  const form = { values: typedValues(queryOf(c), seesAll ? ["tenant"] : []), errors: {} };
  const cursor = c.req.query("cursor");
  const found = await trySubmit(form, () =>
    view.beat.calendars.list({ ...withoutEmpty(form.values), cursor, limit: PAGE_SIZE }),
  );
  const actions = (
    <Lead to="/calendars/new" primary creates>
      New calendar
    </Lead>
  );
  const empty = (
    <Empty title="No calendars yet">
      <p>A calendar says which days are open, so that a schedule can skip or move the others.</p>
    </Empty>
  );
  return view.render(
    <Shell section="Calendars" title="Calendars" actions={actions}>
      {seesAll && <Filters to="/calendars" fields={FILTERS} values={form.values} />}
      <Results path="/calendars" {...{ form, cursor, empty }} page={found}>
        <DataTable
          headings={[
            "Calendar",
            { title: "Weekend", class: "roomy" },
            { title: "Region", class: "roomy" },
            "Next holiday",
          ]}
        >
          {found?.items.map((calendar) => (
            <Row calendar={calendar} />
          ))}
        </DataTable>
      </Results>
    </Shell>,
    found ? 200 : 400,
  );
});

function Row({ calendar }: { calendar: Calendar }) {
  const { href, zone, now } = useView();
  const { name, tenant, region, holidays } = calendar;
  const today = dayNumberIn(zone, now);
  const next = nextHoliday(calendar, today);
  return (
    <tr id={`calendar-${encodeURIComponent(tenant ?? "")}:${encodeURIComponent(name)}`}>
      <td>
        <a class="name" href={href(calendarPath(calendar))}>
          {name}
        </a>
        <small>{tenant === null ? "Shared" : `Of ${tenant}`}</small>
      </td>
      <td class="roomy">{weekendInWords(calendar)}</td>
      <td class="roomy">{region ?? NONE}</td>
      <td>
        {next && rangeInWords(next, today)}
        {!next && (holidays.length > 0 ? <Badge state="none left" tone="warn" /> : NONE)}
      </td>
    </tr>
  );
}
