import { quote } from "../../../core/errors/tidebeat-error.js";
import {
  type Calendar,
  type CalendarChange,
  fieldChangeWords,
} from "../../../core/model/calendar.js";
import { type Page, PUBLIC_TENANT } from "../../../core/model/fields.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { counted } from "../../../core/model/text.js";
import type { CalendarUser } from "../../../core/store/queries/calendars.js";
import { dateOf, dayOf } from "../../../core/timing/gregorian.js";
import { schedulesOn, tenantsOn } from "../../../operations/calendars/users.js";
import { rehearsing } from "../../../operations/scope/rehearsal.js";
import { operationsIn } from "../../app/operations.js";
import { fullyDone } from "../../app/reports.js";
import { action } from "../action.js";
import { dayNumberIn } from "../format.js";
import { schedulePath, withQuery } from "../links.js";
import { ask } from "../parts/asking.js";
import { Action, Lead, Segments } from "../parts/buttons.js";
import { ChangeEntry, ChangeList } from "../parts/change-list.js";
import { Badge, Card, Empty, Facts, NONE, Relative } from "../parts/display.js";
import { PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { DataTable } from "../parts/table.js";
import { unanswered } from "../question.js";
import { page, useView } from "../view.js";
import { listedIn, nextHoliday, rangeInWords, weekendInWords } from "./days.js";
import { boundCalendarPath, calendarOf, calendarPath, isOwn, viewFrom } from "./lookup.js";

const LISTED = 10;

export const calendarDetail = page(async (view, c) => {
  const calendar = await calendarOf(view, c);
  const { name, tenant, region, regionUntil, holidays } = calendar;
  const [users, tenants, changes] = await Promise.all([
    schedulesOn(view.scope, calendar, { limit: LISTED }),
    tenantsOn(view.scope, calendar, LISTED + 1),
    viewFrom(view, tenant).beat.calendars.changes(name, {
      limit: LISTED,
      cursor: c.req.query("changes"),
    }),
  ]);
  const today = dayNumberIn(view.zone, view.now);
  const year = Number(/^[1-9]\d{3}$/.exec(c.req.query("year") ?? "")?.[0] ?? dateOf(today).year);
  const actions = isOwn(view, calendar) && (
    <>
      {users.items.length + tenants.length === 0 && (
        <Action to={boundCalendarPath(calendar, "remove")}>Remove</Action>
      )}
      <Lead to={boundCalendarPath(calendar, "edit")} primary>
        Edit
      </Lead>
    </>
  );
  const all = <a href={view.href(calendarPath(calendar, "schedules"))}>All of them</a>;
  const shared =
    view.tenant === null ? "Shared by all tenants" : "Shared; only the operator can change it";
  return view.render(
    <Shell
      section="Calendars"
      title={name}
      subtitle={tenant === null ? shared : `Of ${tenant}`}
      actions={actions}
    >
      {holidays.length > 0 && !nextHoliday(calendar, today) && (
        <p id="run-out" class="banner warn">
          All of its holidays are past, so only its weekend is closed from now on.
        </p>
      )}
      <div class="sided" id="calendar">
        <div class="stack">
          <Year calendar={calendar} year={year} />
          <Card title="Schedules that use it" id="users" flush aside={users.cursor && all}>
            {users.items.length > 0 ? (
              <UserTable users={users.items} />
            ) : (
              <Empty
                title={users.cursor ? "None was found among the first" : "No schedule uses it"}
              />
            )}
          </Card>
        </div>
        <div class="stack">
          <Card title="About" id="about">
            <Facts
              facts={{
                Weekend: weekendInWords(calendar),
                Region: region && `${region}, to the end of ${regionUntil}`,
                "Calendar of":
                  tenants.slice(0, LISTED).join(", ") +
                  (tenants.length > LISTED ? " and more" : ""),
              }}
            />
          </Card>
          <Changes calendar={calendar} changes={changes} />
        </div>
      </div>
    </Shell>,
  );
});

function Year({ calendar, year }: { calendar: Calendar; year: number }) {
  const days = listedIn(calendar, year);
  const from = {
    holidays: "Its holidays",
    regionHolidays: `Region ${calendar.region}`,
    workdays: "Its workdays",
  };
  const years = (
    <Segments
      label="Year"
      links={[year - 1, year, year + 1].map((each) => ({
        to: withQuery(calendarPath(calendar), { year: each }),
        words: String(each),
        current: each === year,
      }))}
    />
  );
  return (
    <Card title={`Holidays in ${year}`} id="holidays" flush aside={years}>
      {days.length === 0 ? (
        <Empty title="None is listed" />
      ) : (
        <DataTable headings={["Days", "From", "They are"]}>
          {days.map(({ range, list, open }) => (
            <tr>
              <td>{rangeInWords(range, dayOf(year, 1, 1))}</td>
              <td class="muted tight">{from[list]}</td>
              <td class="tight">
                <Badge state={open ? "open" : "closed"} tone={open ? "good" : "idle"} />
              </td>
            </tr>
          ))}
        </DataTable>
      )}
    </Card>
  );
}

function UserTable({ users }: { users: CalendarUser[] }) {
  const view = useView();
  return (
    <DataTable headings={["Schedule", "Status", "Next run"]}>
      {users.map(({ id, name, tenant, calendar, status, nextRunAt }) => {
        const isSource = tenant === ALL_TENANTS;
        const notes = [
          view.tenant === null && (isSource ? "Fanned out" : tenant !== PUBLIC_TENANT && tenant),
          calendar === "tenant" && "as its tenant's calendar",
        ];
        return (
          <tr id={`schedule-${id}`}>
            <td>
              <a
                class="name"
                href={view.href(schedulePath({ name, tenant: isSource ? null : tenant }))}
              >
                {name}
              </a>
              <small>{notes.filter(Boolean).join(" · ")}</small>
            </td>
            <td class="tight">
              <Badge state={status} />
            </td>
            <td class="tight">
              {status === "active" && nextRunAt !== null ? (
                <Relative at={new Date(nextRunAt)} />
              ) : (
                NONE
              )}
            </td>
          </tr>
        );
      })}
    </DataTable>
  );
}

function Changes({ calendar, changes }: { calendar: Calendar; changes: Page<CalendarChange> }) {
  // The list may include the changes of a removed calendar of the tenant's that had this name.
  const items = changes.items.filter(({ tenant }) => tenant === calendar.tenant);
  if (items.length === 0) return null;
  const entries = items.map((change) => (
    <ChangeEntry change={change} verb={change.action}>
      {change.fields.map((field) => (
        <p class="code">{fieldChangeWords(field)}</p>
      ))}
    </ChangeEntry>
  ));
  return <ChangeList path={calendarPath(calendar)} cursor={changes.cursor} entries={entries} />;
}

export const calendarUserList = page(async (view, c) => {
  const calendar = await calendarOf(view, c);
  const cursor = c.req.query("cursor");
  const found = await schedulesOn(view.scope, calendar, { cursor, limit: PAGE_SIZE });
  const subtitle = (
    <>
      That use <a href={view.href(calendarPath(calendar))}>{calendar.name}</a>
    </>
  );
  return view.render(
    <Shell section="Calendars" title="Schedules" subtitle={subtitle}>
      <Results
        path={calendarPath(calendar, "schedules")}
        cursor={cursor}
        page={found}
        empty={<Empty title="No schedule uses it" />}
      >
        <UserTable users={found.items} />
      </Results>
    </Shell>,
  );
});

export const submitCalendarRemoval = action(async (view, posting) => {
  const { name, tenant, holidays, createdAt, version } = await calendarOf(view, posting.c);
  const { scope, beat } = viewFrom(view, tenant);
  // There is no point in asking what will be refused.
  await operationsIn(rehearsing(scope)).calendars.remove(name);
  const question = unanswered(posting.posted, {
    title: `Remove ${name}?`,
    answer: "Remove it",
    destructive: true,
    effects: [
      `This deletes it, with ${counted(holidays.length, "listed holiday")}. Nothing uses it.`,
    ],
    boundTo: [+createdAt, version],
  });
  if (question) return ask(view, posting, "Calendars", question);
  await beat.calendars.remove(name);
  return view.redirect("/calendars", fullyDone(`Removed calendar ${quote(name)}.`));
});
