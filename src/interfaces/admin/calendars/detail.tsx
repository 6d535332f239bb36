import { quote } from "../../../core/errors/tidebeat-error.js";
import {
  type Calendar,
  type CalendarChange,
  fieldChangeWords,
} from "../../../core/model/calendar.js";
import type { Page } from "../../../core/model/fields.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { counted } from "../../../core/model/text.js";
import type { CalendarUser } from "../../../core/store/queries/calendars.js";
import { dateOf, dayOf } from "../../../core/timing/gregorian.js";
import { capitalize } from "../../../core/timing/words.js";
import { schedulesOn, tenantsOn } from "../../../operations/calendars/users.js";
import { rehearsing } from "../../../operations/scope/rehearsal.js";
import { operationsIn } from "../../app/operations.js";
import { fullyDone } from "../../app/reports.js";
import { action } from "../action.js";
import { schedulePath } from "../links.js";
import { ask } from "../parts/asking.js";
import { Action, Lead } from "../parts/buttons.js";
import { Badge, Card, Empty, Facts, NONE, Relative } from "../parts/display.js";
import { PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { unanswered } from "../question.js";
import { page, useView } from "../view.js";
import { listedIn, nextHoliday, rangeInWords, todayIn, weekendInWords } from "./days.js";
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
  const today = todayIn(view.zone, view.now);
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
              <div class="table">
                <UserTable users={users.items} />
              </div>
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
  const { href } = useView();
  const days = listedIn(calendar, year);
  const from = {
    holidays: "Its holidays",
    regionHolidays: `Region ${calendar.region}`,
    workdays: "Its workdays",
  };
  const years = (
    <nav class="segments" aria-label="Year">
      {[year - 1, year, year + 1].map((each) => (
        <a
          href={href(calendarPath(calendar), { year: each })}
          aria-current={each === year ? "true" : undefined}
        >
          {each}
        </a>
      ))}
    </nav>
  );
  return (
    <Card title={`Holidays in ${year}`} id="holidays" flush aside={years}>
      {days.length === 0 ? (
        <Empty title="None is listed" />
      ) : (
        <div class="table">
          <table>
            <thead>
              <tr>
                <th>Days</th>
                <th>From</th>
                <th>They are</th>
              </tr>
            </thead>
            <tbody>
              {days.map(({ range, list, open }) => (
                <tr>
                  <td>{rangeInWords(range, dayOf(year, 1, 1))}</td>
                  <td class="muted tight">{from[list]}</td>
                  <td class="tight">
                    <Badge state={open ? "open" : "closed"} tone={open ? "good" : "idle"} />
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </Card>
  );
}

function UserTable({ users }: { users: CalendarUser[] }) {
  const view = useView();
  return (
    <table>
      <thead>
        <tr>
          <th>Schedule</th>
          <th>Status</th>
          <th>Next run</th>
        </tr>
      </thead>
      <tbody>
        {users.map(({ id, name, tenant, calendar, status, nextRunAt }) => {
          const isSource = tenant === ALL_TENANTS;
          const notes = [
            view.tenant === null && (isSource ? "Fanned out" : tenant !== "public" && tenant),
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
      </tbody>
    </table>
  );
}

function Changes({ calendar, changes }: { calendar: Calendar; changes: Page<CalendarChange> }) {
  // A tenant that has removed its own calendar of this name would be given that one's changes.
  const items = changes.items.filter(({ tenant }) => tenant === calendar.tenant);
  if (items.length === 0) return null;
  const older = changes.cursor && (
    <a href={`${useView().href(calendarPath(calendar), { changes: changes.cursor })}#changes`}>
      Older changes
    </a>
  );
  return (
    <Card title="Changes" id="changes" flush aside={older}>
      <ol class="changes">
        {items.map(({ id, action, actor, note, door, at, fields }) => (
          <li id={`change-${id}`}>
            <div>
              <p>
                <strong>{capitalize(action)}</strong>
                {actor && ` by ${actor}`}
                {note && `: ${note}`}
                <span class="muted">
                  {` · ${door} · `}
                  <Relative at={at} />
                </span>
              </p>
              {fields.map((change) => (
                <p class="code">{fieldChangeWords(change)}</p>
              ))}
            </div>
          </li>
        ))}
      </ol>
    </Card>
  );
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
        form={{ values: {}, errors: {} }}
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
