import { z } from "zod";
import * as field from "../../../core/model/fields.js";
import { schedulePatchSchema } from "../../../core/model/schedule-input.js";
import type { TimingInput } from "../../../core/timing/occurrences.js";
import { calendarNamed } from "../../app/calendar-operations.js";
import { occurrences } from "../../app/occurrences.js";
import { zones } from "../../app/zones.js";
import * as answers from "../answers.js";
import { endpoint } from "../endpoint.js";
import { wholeCalendar } from "./calendars.js";

const timingSchema = schedulePatchSchema.pick({
  every: true,
  aligned: true,
  cron: true,
  days: true,
  dialect: true,
  at: true,
  rrule: true,
  solar: true,
  latitude: true,
  longitude: true,
  shift: true,
  timezone: true,
  startAt: true,
  endAt: true,
  except: true,
  calendar: true,
  onClosedDay: true,
  workday: true,
  between: true,
  maxRuns: true,
} satisfies Record<keyof TimingInput, true>);

export const timingEndpoints = [
  endpoint({
    operation: "occurrences",
    route: "POST /occurrences",
    role: "viewer",
    summary: "The next instants of a timing; nothing is stored",
    // The work is synchronous, and may share its thread with a scheduler.
    body: timingSchema.extend({
      calendar: z
        .union([field.name, wholeCalendar.schema], {
          error: "is not a calendar, or the name of one",
        })
        .nullish(),
      after: field.instant.optional(),
      count: z.int().min(1).max(100).optional(),
    }),
    answer: z.array(answers.answerInstant),
    call: async ({ beat, body: { after, count, ...timing } }) => {
      const given = timing.calendar;
      const calendar = typeof given === "string" ? await calendarNamed(beat, given) : given;
      return occurrences({ ...timing, calendar } as TimingInput, { after, count });
    },
  }),
  endpoint({
    operation: "zones",
    route: "GET /zones",
    role: "viewer",
    summary: "List the time zones, with their offsets now",
    answer: z.array(z.object({ name: answers.answerText, offset: answers.answerText })),
    call: async () => zones(),
  }),
];
