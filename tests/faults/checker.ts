// The guarantees, as rules over the evidence. Each gives a sentence for every breach that it finds.
import { LIMITS } from "./cluster.js";
import { bystanderOnTime } from "./punctuality.js";

/** The handlers' clock is tied to the wall clock by one reading, rounded to the millisecond. */
const CLOCK_SLACK_MS = 2;

const iso = (at) => new Date(at).toISOString();
const startsIn = (log) => log.filter(({ event }) => event === "start");

function groups(items, keyOf) {
  const grouped = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!grouped.has(key)) grouped.set(key, []);
    grouped.get(key).push(item);
  }
  return grouped;
}

const repeats = (items, keyOf) => [...groups(items, keyOf)].filter(([, { length }]) => length > 1);

/** The occurrences of a period that lie in [from, to]. */
function* grid(origin, period, from, to) {
  const first = origin + Math.ceil((from - origin) / period) * period;
  for (let at = first; at <= to; at += period) yield at;
}

function* noOccurrenceTwice({ runs }) {
  const fired = runs.filter((run) => run.schedule !== null);
  for (const [key, twins] of repeats(fired, (run) => `${run.schedule} ${iso(run.scheduledFor)}`)) {
    yield `occurrence ${key} has ${twins.length} runs`;
  }
}

function* everyOccurrenceAccountedFor({ runs, schedules, until }) {
  const bySchedule = groups(runs, (run) => run.schedule);
  for (const { name, origin, stretches } of schedules) {
    const own = bySchedule.get(name) ?? [];
    const skips = own.filter(({ state }) => state === "skipped");
    const fired = groups(own, (run) => (run.state === "skipped" ? null : run.scheduledFor));
    for (const { from, to, period } of stretches) {
      const [first, last] = [from + 1, Math.min(to, until) - 1];
      const expected = new Set(period ? grid(origin, period, first, last) : []);
      for (const at of expected) {
        const covering = skips.filter((skip) => skip.scheduledFor <= at && at <= skip.skippedUntil);
        const count = (fired.get(at)?.length ?? 0) + covering.length;
        if (count !== 1) yield `occurrence ${name} ${iso(at)} is accounted for ${count} times`;
      }
      for (const { id, scheduledFor: at, skippedUntil, skipped_count } of own) {
        if (at < first || at > last) continue;
        if (!expected.has(at)) yield `run ${id} is for ${iso(at)}, no occurrence of ${name}`;
        else if (skippedUntil !== null && skipped_count !== (skippedUntil - at) / period + 1) {
          yield `skip ${id} of ${name} counts ${skipped_count} occurrences wrongly`;
        }
      }
    }
  }
}

function* noneEarly({ runs, log, enqueues }) {
  const etas = new Map(enqueues.map(({ id, at }) => [id, at]));
  for (const { run, at, scheduledFor } of startsIn(log)) {
    const early = Math.max(scheduledFor, etas.get(run) ?? 0) - at;
    if (early > CLOCK_SLACK_MS) yield `run ${run} began ${early.toFixed(1)} ms early`;
  }
  for (const { id, schedule, scheduledFor, createdAt } of runs) {
    if (schedule !== null && createdAt < scheduledFor) yield `run ${id} was fired early`;
  }
}

function* noEnqueueLost({ runs, enqueues }) {
  const byKey = groups(runs, (run) => run.key);
  for (const { id, key } of enqueues) {
    const ids = (byKey.get(key) ?? []).map((run) => run.id).join();
    if (ids !== id) yield `the enqueue of ${key} was accepted as run ${id}, and has runs [${ids}]`;
  }
}

function* oneOutcomeEach({ runs, log }) {
  for (const [id] of repeats(runs, (run) => run.id)) yield `run ${id} is stored twice`;
  const accepted = log.filter(({ event }) => event === "accepted");
  for (const [id] of repeats(accepted, ({ run }) => run))
    yield `run ${id} had two outcomes accepted`;
  for (const [key] of repeats(startsIn(log), ({ run, attempt }) => `${attempt} of run ${run}`)) {
    yield `attempt ${key} was started twice`;
  }
  const starts = groups(startsIn(log), ({ run }) => run);
  for (const { id, result } of runs.filter(({ state }) => state === "succeeded")) {
    const latest = Math.max(...(starts.get(id) ?? []).map(({ attempt }) => attempt));
    if (result.attempt === latest) continue;
    yield `run ${id} kept the answer of attempt ${result.attempt}, though attempt ${latest} had begun`;
  }
}

function* everyRunEnded({ runs, log, until }) {
  const stored = new Set(runs.map(({ id }) => id));
  for (const { run } of startsIn(log)) if (!stored.has(run)) yield `run ${run} began, and is gone`;
  for (const { id, task, state, reason, createdAt } of runs) {
    const proper = task.startsWith("fleet.")
      ? ["sent", "sending", "skipped"]
      : ["succeeded", "skipped", { once: "failed", withdrawn: "cancelled" }[task]];
    if (createdAt <= until && !proper.includes(state)) yield `run ${id} is ${state}: ${reason}`;
  }
}

/** An attempt whose answer was accepted held its run from its first line to its last. */
function* atMostAtOnce(most, what, runs, log) {
  const winners = new Set(runs.map(({ id, result }) => `${id}/${result?.attempt}`));
  const edges = log
    .filter(
      ({ event, run, attempt }) =>
        (event === "start" || event === "end") && winners.has(`${run}/${attempt}`),
    )
    .sort((a, b) => a.at - b.at);
  let underWay = 0;
  for (const { event, at } of edges) {
    underWay += event === "start" ? 1 : -1;
    if (underWay > most) yield `${underWay} runs of ${what} were under way at ${iso(at)}`;
  }
}

function* noLimitExceeded({ runs, log, schedules }) {
  const ofTask = (task) => runs.filter((run) => run.task === task);
  yield* atMostAtOnce(LIMITS.concurrency, "task limited", ofTask("limited"), log);
  for (const { name } of schedules.filter(({ overlap }) => overlap)) {
    const own = runs.filter(({ schedule }) => schedule === name);
    yield* atMostAtOnce(1, `schedule ${name}`, own, log);
  }
  const metered = ofTask("metered").flatMap(({ startedAt }) => startedAt ?? []);
  for (const [position, at] of metered.sort((a, b) => a - b).entries()) {
    if (metered[position + LIMITS.perSecond] - at < 1_000) {
      yield `over ${LIMITS.perSecond} runs of task metered began in the second from ${iso(at)}`;
    }
  }
  const once = startsIn(log).filter(({ task }) => task === "once");
  for (const [id] of repeats(once, ({ run }) => run)) yield `atMostOnce run ${id} began twice`;
}

/** When the accepted attempt of each run that succeeded logged this event. */
function winningTimes(event, runs, log) {
  const winners = new Map(runs.map(({ id, result }) => [id, result?.attempt]));
  const entries = log.filter(
    (entry) => entry.event === event && winners.get(entry.run) === entry.attempt,
  );
  return new Map(entries.map(({ run, at }) => [run, at]));
}

function* oneAtATimeForEachValue({ runs, log }) {
  const starts = winningTimes("start", runs, log);
  const limited = runs.filter(({ id, task }) => task === "perAccount" && starts.has(id));
  for (const [account, own] of groups(limited, ({ input }) => input.account)) {
    yield* atMostAtOnce(1, `account ${account}`, own, log);
    // A run that lost its node may wait for its next attempt while later ones go ahead.
    const firstTries = own.filter(({ result }) => result.attempt === 1);
    const ids = firstTries.map(({ id }) => id).sort((a, b) => starts.get(a) - starts.get(b));
    const overtaken = ids.find((id, position) => Number(id) < Number(ids[position - 1]));
    if (overtaken) yield `run ${overtaken} of account ${account} began after a later one`;
  }
}

/** That a dependant ends, and only once, is among the rules for all runs. */
function* dependantsFollowParents({ runs, log, graphs = [] }) {
  const ends = winningTimes("end", runs, log);
  const retries = new Map(runs.map(({ id, retryOf }) => [retryOf, id]));
  const starts = groups(startsIn(log), ({ run }) => run);
  const results = new Map(runs.map(({ id, result }) => [id, result]));
  for (const { id, parents } of graphs) {
    const began = Math.min(...(starts.get(id) ?? []).map(({ at }) => at));
    const standing = parents.map((parent) =>
      ends.has(parent) ? parent : (retries.get(parent) ?? parent),
    );
    for (const parent of standing) {
      if (began < (ends.get(parent) ?? Infinity))
        yield `run ${id} began before its parent ${parent} had succeeded`;
    }
    const read = results.get(id)?.read?.toSorted().join();
    if (read !== undefined && read !== standing.toSorted().join())
      yield `run ${id} read the results of [${read}], and not of [${standing}]`;
  }
}

function* oneUnstartedRunForEachKey({ runs }) {
  const unstarted = runs.filter(
    ({ key, attempt, finished_at }) => key && attempt === 0 && !finished_at,
  );
  for (const [key, twins] of repeats(unstarted, (run) => run.key))
    yield `key ${key} has ${twins.length} runs that have not started`;
}

function* everyTouchFollowed({ log, touches = [] }) {
  const starts = groups(startsIn(log), ({ run }) => run);
  for (const { id, key, from } of touches) {
    if (!starts.get(id)?.some(({ at }) => at > from - CLOCK_SLACK_MS))
      yield `key ${key} gave run ${id} at ${iso(from)}, which did not begin after that`;
  }
}

function* sentOnce({ runs, messages }) {
  for (const [id] of repeats(messages, String)) yield `message ${id} reached the broker twice`;
  const arrived = new Set(messages);
  for (const { id, state, external_id } of runs) {
    if (state === "sent" && !arrived.has(external_id)) yield `sent run ${id} is not at the broker`;
  }
}

/** These hold at every moment; the others once the work has settled. */
const ALWAYS = [
  noOccurrenceTwice,
  noneEarly,
  oneOutcomeEach,
  noLimitExceeded,
  oneAtATimeForEachValue,
  oneUnstartedRunForEachKey,
  sentOnce,
  bystanderOnTime,
];
const SETTLED = [
  everyOccurrenceAccountedFor,
  noEnqueueLost,
  everyRunEnded,
  dependantsFollowParents,
  everyTouchFollowed,
];

export function findBreaches(evidence): string[] {
  const rules = evidence.until === Infinity ? ALWAYS : [...ALWAYS, ...SETTLED];
  return rules.flatMap((rule) => [...rule(evidence)]);
}
