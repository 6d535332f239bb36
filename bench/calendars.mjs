// What a calendar costs: firing beside plain crons, an edit, and the refusal of a timing that never fires.
import assert from "node:assert/strict";
import { connect, occurrences } from "tidebeat";
import { median, timed, until } from "./harness/clock.mjs";
import { cronsDueAt } from "./harness/crons.mjs";
import { readOptions } from "./harness/options.mjs";
import { withPlace } from "./harness/places.mjs";
import { figure } from "./harness/report.mjs";
import { count, TASK } from "./systems/tidebeat.mjs";

const { kinds, schedules, rounds } = readOptions({ schedules: 10_000, rounds: 5 });

/** A Tuesday or a Wednesday in every zone. Each round is a week after the last. */
const FIRST_DUE = Date.parse("2027-07-06T12:00:00Z");
const WEEK = 7 * 86_400_000;
const ON_CALENDAR = { calendar: "bank", onClosedDay: "next" };

async function prepare(place, fields) {
  let skew = FIRST_DUE - 3_600_000 - Date.now();
  const clock = { now: () => Date.now() + skew };
  const beat = await connect({
    database: place.address,
    clock,
    logLevel: "error",
    calendars: [{ name: "bank", region: "DE-BY" }],
  });
  const weekly = ({ name, cron, timezone }) => {
    const weekday = new Date(FIRST_DUE).toLocaleDateString("en-US", {
      timeZone: timezone,
      weekday: "short",
    });
    return { name, task: TASK, cron: cron.replace(/\*$/, weekday), timezone, ...fields };
  };
  await beat.schedules.createMany(cronsDueAt(FIRST_DUE, schedules).map(weekly));
  async function fire(round) {
    await place.query("DELETE FROM tidebeat_active_runs");
    await place.settle();
    skew = FIRST_DUE + round * WEEK - Date.now();
    const fired = () => count(place, `tidebeat_active_runs WHERE task = '${TASK}'`);
    const due = `SELECT min(next_run_at) AS at FROM tidebeat_schedules WHERE NOT frequent AND next_run_at IS NOT NULL AND review_at IS NULL AND held IS NULL`;
    const took = await timed(async () => {
      await beat.start({ only: ["scheduler"] });
      await until(
        async () => +new Date((await place.query(due))[0].at) > clock.now(),
        "the firing",
      );
    });
    await beat.stop();
    assert.equal(await fired(), schedules);
    return (schedules / took) * 1000;
  }
  return { beat, fire };
}

for (const kind of kinds) {
  await withPlace(kind, (one) =>
    withPlace(kind, async (other) => {
      const [plain, onCalendar] = [await prepare(one, {}), await prepare(other, ON_CALENDAR)];
      const rates = [];
      // The first round warms up, and the two take turns so that a busy spell slows both.
      for (let round = 0; round <= rounds; round++)
        rates.push([await plain.fire(round), await onCalendar.fire(round)]);
      const [without, withOne] = [0, 1].map((at) => median(rates.slice(1).map((pair) => pair[at])));
      const edit = await timed(() =>
        onCalendar.beat.calendars.update("bank", { addHolidays: "2027-12-24" }),
      );
      await Promise.all([plain.beat.close(), onCalendar.beat.close()]);
      console.log(
        `${kind}: ${figure(schedules)} plain crons fire at ${figure(without)} a second, and on a calendar at ` +
          `${figure(withOne)} (${Math.round((100 * withOne) / without)}%). An edit of it takes ${figure(edit)} ms.`,
      );
    }),
  );
}

const [calendar, between] = [{ holidays: ["2027-05-31"] }, "12:00-13:00"];
for (const timing of [
  { cron: "0 9 * * sun", calendar },
  { cron: "* * * * * sat,sun", calendar },
  { cron: "0 9 * * *", calendar, workday: 24 },
  { cron: "0 9 15 * *", calendar, workday: 1 },
  { cron: "0 9 * * *", calendar, onClosedDay: "next", between },
  { rrule: "FREQ=DAILY;BYHOUR=9", between },
  { solar: "sunrise", latitude: 52.5, longitude: 13.4, between },
]) {
  const refuse = () =>
    assert.throws(() => occurrences({ ...timing, timezone: "Europe/Berlin" }), /can never fire/);
  console.log(`Refused in ${figure(await timed(refuse))} ms: ${JSON.stringify(timing)}`);
}
