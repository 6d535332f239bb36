import type { Context } from "hono";
import { z } from "zod";
import {
  CALENDAR_KEYS,
  type Calendar,
  type CalendarInput,
  type CalendarPatch,
  calendarFilterSchema,
  calendarInputSchema,
  calendarPatchSchema,
} from "../../../core/model/calendar.js";
import { WEEKDAY_NAMES } from "../../../core/timing/calendar-days.js";
import { holidayOptionsSchema } from "../../../operations/files/holidays/read-holidays.js";
import { changeFilterSchema } from "../../../operations/schedules/history.js";
import { readHolidays } from "../../app/read-holidays.js";
import type { Env } from "../../http/request.js";
import { answerInstant, answerText, change, maybeInt, maybeText, pageOf } from "../answers.js";
import { endpoint, setLocation } from "../endpoint.js";
import { requireSame, sentBack } from "../sent-back.js";

const texts = z.array(answerText);

const calendarAnswer = z.object({
  name: answerText,
  tenant: maybeText.describe("Null for one of the operator's, which every tenant can use."),
  weekend: z.array(z.enum(WEEKDAY_NAMES)),
  holidays: texts,
  workdays: texts,
  region: maybeText,
  regionHolidays: texts,
  regionUntil: maybeInt.describe("The last year that `regionHolidays` covers."),
  version: z.int(),
  createdAt: answerInstant,
  updatedAt: answerInstant,
});

const calendarFieldChanges = z.array(
  z.object({ field: z.enum(CALENDAR_KEYS), added: texts, removed: texts }),
);

export const calendarFileChange = z.object({
  action: answerText,
  name: answerText,
  tenant: maybeText,
  displayName: answerText,
  line: z.int(),
  fields: calendarFieldChanges,
});

const changeAnswer = change.omit({ schedule: true }).extend({
  calendar: answerText,
  fields: calendarFieldChanges,
});

export const wholeCalendar = sentBack(calendarInputSchema.partial({ name: true }), calendarAnswer);

function created(c: Context<Env>, calendar: Calendar): Calendar {
  setLocation(c, "calendars", calendar.name, calendar.tenant);
  c.status(201);
  return calendar;
}

export const calendarEndpoints = [
  endpoint({
    operation: "calendars.list",
    route: "GET /calendars",
    role: "viewer",
    summary: "List calendars; a tenant sees its own and the operator's",
    query: calendarFilterSchema,
    answer: pageOf(calendarAnswer),
    call: ({ beat, query }) => beat.calendars.list(query),
  }),
  endpoint({
    operation: "calendars.create",
    route: "POST /calendars",
    role: "operator",
    summary: "Add a calendar",
    body: calendarInputSchema,
    answer: calendarAnswer,
    statuses: [201],
    call: async ({ c, beat, body }) =>
      created(c, await beat.calendars.create(body as CalendarInput)),
  }),
  endpoint({
    operation: "calendars.get",
    route: "GET /calendars/{name}",
    role: "viewer",
    summary: "Read a calendar",
    answer: calendarAnswer,
    call: ({ beat, subject }) => beat.calendars.get(subject),
  }),
  endpoint({
    operation: "calendars.upsert",
    route: "PUT /calendars/{name}",
    role: "operator",
    summary: "Add a calendar, or replace it whole",
    body: wholeCalendar.schema,
    answer: calendarAnswer,
    statuses: [200, 201],
    async call({ c, beat, subject, body }) {
      requireSame("name", body.name, subject);
      const input = { ...wholeCalendar.writable(body), name: subject } as CalendarInput;
      const listed = await beat.calendars.get(subject);
      const saved = await beat.calendars.upsert(input);
      const existed = saved.version > 1 || listed?.tenant === saved.tenant;
      return existed ? saved : created(c, saved);
    },
  }),
  endpoint({
    operation: "calendars.update",
    route: "PATCH /calendars/{name}",
    role: "operator",
    summary: "Change the fields that are given, or add and remove holidays",
    body: calendarPatchSchema,
    answer: calendarAnswer,
    call: ({ beat, subject, body }) => beat.calendars.update(subject, body as CalendarPatch),
  }),
  endpoint({
    operation: "calendars.remove",
    route: "DELETE /calendars/{name}",
    role: "operator",
    summary: "Remove a calendar that nothing uses",
    answer: calendarAnswer,
    call: ({ beat, subject }) => beat.calendars.remove(subject),
  }),
  endpoint({
    operation: "calendars.changes",
    route: "GET /calendars/{name}/changes",
    role: "viewer",
    summary: "List a calendar's changes, newest first",
    query: changeFilterSchema,
    answer: pageOf(changeAnswer),
    call: ({ beat, subject, query }) => beat.calendars.changes(subject, query),
  }),
  endpoint({
    operation: "readHolidays",
    route: "POST /holidays",
    role: "operator",
    summary: "The holidays in an .ics or CSV file; nothing is stored",
    query: holidayOptionsSchema,
    file: "body",
    fileTypes: ["text/calendar", "text/csv"],
    body: z.instanceof(Uint8Array),
    answer: z.object({ holidays: texts, notes: texts }),
    call: ({ body, query }) => readHolidays(body, query),
  }),
];
