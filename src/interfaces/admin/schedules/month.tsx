// A month's calendar of a timing. What a day's colour says is also written below the grid.
import { spellDuration } from "../../../core/timing/duration.js";
import { dayWords } from "../../../core/timing/filters/filters.js";
import { DAY, MONTHS, twoDigits, WEEKDAYS, weekdayOf } from "../../../core/timing/gregorian.js";
import { formatInZone } from "../../../core/timing/instant.js";
import { joinWords } from "../../../core/timing/words.js";
import type { DayView, MonthView } from "../../../operations/schedules/month-view.js";
import { clock } from "../format.js";
import type { FormState } from "../posted-form.js";
import { firstFew } from "../question.js";
import { Redraw } from "../redraw.js";
import { useView } from "../view.js";

const dayNumber = (date: string) => Date.parse(date) / DAY;

function monthAfter(month: string, step: number): string {
  const index = Number(month.slice(0, 4)) * 12 + Number(month.slice(5)) - 1 + step;
  return `${Math.floor(index / 12)}-${twoDigits((index % 12) + 1)}`;
}

export function Month({ month: { zone, days }, form }: { month: MonthView; form: FormState }) {
  const today = formatInZone(useView().now, zone).slice(0, 10);
  const first = days[0]?.date ?? "";
  const month = first.slice(0, 7);
  const cells = [...Array<undefined>((weekdayOf(dayNumber(first)) + 6) % 7), ...days];
  const weeks = Array.from({ length: Math.ceil(cells.length / 7) }, (_, week) =>
    Array.from({ length: 7 }, (_, weekday) => cells[week * 7 + weekday]),
  );
  return (
    <div class="month" id="month">
      <div class="turning">
        <Redraw
          id="earlier"
          form={form}
          set={{ month: monthAfter(month, -1) }}
          label="Earlier month"
        >
          ‹
        </Redraw>
        <strong id="month-name" aria-live="polite">
          {MONTHS[Number(month.slice(5)) - 1]} {month.slice(0, 4)}
        </strong>
        <Redraw id="later" form={form} set={{ month: monthAfter(month, 1) }} label="Later month">
          ›
        </Redraw>
      </div>
      <table aria-labelledby="month-name">
        <thead>
          <tr>
            {[...WEEKDAYS.slice(1), WEEKDAYS[0]].map((name) => (
              <th scope="col">{name?.slice(0, 3)}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {weeks.map((week) => (
            <tr>{week.map((day) => (day ? <Day {...{ day, zone, today }} /> : <td />))}</tr>
          ))}
        </tbody>
      </table>
      <ul class="month-notes">
        {days.flatMap((day) =>
          marksOf(day, zone).map(([mark, words]) => (
            <li class={mark}>
              <strong>{dayWords(dayNumber(day.date))}</strong>: {words}
            </li>
          )),
        )}
      </ul>
    </div>
  );
}

function Day({ day, zone, today }: { day: DayView; zone: string; today: string }) {
  const { date, closed, occurrences, more } = day;
  const [first] = occurrences;
  const marks = [
    ...marksOf(day, zone).map(([mark]) => mark),
    closed && "closed",
    first && "fires",
    date < today && "past",
  ];
  return (
    <td
      data-date={date}
      class={marks.filter(Boolean).join(" ")}
      aria-current={date === today ? "date" : undefined}
    >
      {Number(date.slice(8))}{" "}
      {first && (
        <small>
          {occurrences.length === 1
            ? clock(first.at, zone)
            : `${occurrences.length}${more ? "+" : "×"}`}
        </small>
      )}
    </td>
  );
}

/** What is unusual about a day: a class for its cell, and the words for it. */
function marksOf({ date, closed, occurrences, clockChange }: DayView, zone: string) {
  const marks: [mark: string, words: string][] = [];
  const isWeekend = closed?.startsWith(`a ${WEEKDAYS[weekdayOf(dayNumber(date))]}`);
  if (closed && !isWeekend) marks.push(["holiday", closed]);
  const moved = occurrences.filter(({ movedFrom }) => movedFrom.some((from) => from !== date));
  if (moved[0]) {
    const origins = new Set(moved.flatMap(({ movedFrom }) => movedFrom));
    origins.delete(date);
    const dates = firstFew([...origins].sort().map((from) => dayWords(dayNumber(from))));
    const what = moved.length === 1 ? `the run at ${clock(moved[0].at, zone)} is` : "runs are";
    marks.push(["moved", `${what} moved here from ${joinWords(dates)}`]);
  }
  if (clockChange !== 0) {
    const way = clockChange > 0 ? "forward" : "back";
    marks.push(["clocks", `clocks go ${way} ${spellDuration(Math.abs(clockChange) * 1000)}`]);
  }
  return marks;
}
