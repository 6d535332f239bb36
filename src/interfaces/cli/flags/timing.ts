// These flags do not come from the list of fields, so that `tidebeat next` loads no validator.

import { checkJsonText } from "../../../core/model/json.js";
import { CRON_DIALECTS } from "../../../core/timing/cron/cron-dialect.js";
import type { CronFields } from "../../../core/timing/cron/cron-line.js";
import { splitDates } from "../../../core/timing/except.js";
import { CLOSED_DAY_RULES } from "../../../core/timing/filters/placement.js";
import { TIMING_KINDS } from "../../../core/timing/kinds.js";
import type { TimingInput } from "../../../core/timing/occurrences.js";
import { joinWords } from "../../../core/timing/words.js";
import { boolean, choice, type Flag, numberFlag, section, textFlag, textOrObject } from "./flag.js";

export const datesFlag = (help: string): Flag<string[]> => ({
  value: "<dates>",
  help,
  repeats: true,
  read: (texts, field) =>
    texts.flatMap((typed) =>
      typed.startsWith("[") ? JSON.parse(checkJsonText(typed, field)) : splitDates(typed),
    ),
});

const KIND_FLAGS = joinWords(TIMING_KINDS.map((kind) => `--${kind}`));

export const TIMING_FLAGS = {
  ...section(`Timing (one of ${KIND_FLAGS})`, {
    every: textFlag("<duration>", '"30s", "1h30m", "2 days", "1 month"'),
    aligned: boolean("with --every: start on a whole day, hour, minute or second"),
    cron: textOrObject<CronFields>(
      "<cron>",
      '"30 7 * * mon", with optional seconds first, or "@daily"',
    ),
    days: choice(["both", "either"], "with --cron, where it has days of the month and weekdays"),
    dialect: choice(CRON_DIALECTS, "with --cron: quartz numbers weekdays from Sunday as 1"),
    solar: textFlag("<event>", "sunrise, sunset, solar_noon, dawn_civil, dusk_nautical…"),
    latitude: numberFlag("with --solar: north is positive", "<degrees>"),
    longitude: numberFlag("with --solar: east is positive", "<degrees>"),
    shift: textFlag("<duration>", 'with --solar: "-30m" is half an hour before'),
    at: textFlag("<time>", 'once: "2027-03-01 09:00"'),
    rrule: textFlag("<rule>", "an RFC 5545 recurrence"),
    timezone: textFlag("<zone>", 'an IANA name, or "tenant"'),
    startAt: textFlag("<time>", "nothing fires before this"),
    endAt: textFlag("<time>", "nothing fires from this time on"),
    calendar: textFlag("<name>", 'fire only on its open days: a name, or "tenant"'),
    onClosedDay: choice(
      CLOSED_DAY_RULES,
      "with --calendar: skip such an occurrence (the default), or move it",
    ),
    workday: textFlag(
      "<numbers>",
      "with --calendar: only on these open days of the month; -1 is the last",
    ),
    between: textFlag("<times>", 'only within these times of day: "08:30-17:00"'),
    maxRuns: numberFlag("end after this many runs"),
    except: datesFlag("days on which nothing fires: 2027-01-01,2027-08-01..2027-08-15"),
  }),
} satisfies Record<keyof TimingInput, unknown>;
