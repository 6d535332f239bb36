// A bystander's schedule must start each occurrence on time, whatever its neighbours do.
//
// Only calm time counts as lateness. What an injected fault and the recovery from it took is
// excused. So is time in which the machine was too busy for a timer and a commit (witness.ts), or to
// start a crashed node again within a lease (neighbours.ts).

/** Above a slow neighbour's handler, for which a slot may have to wait, and `maxInterval`. */
export const MOST_LATE_MS = 3_000;

/** How much of [from, to] lies in none of the spans. */
function calmBetween(from, to, excuses) {
  let [calm, reached] = [0, from];
  for (const span of excuses) {
    if (span.from >= to) break;
    calm += Math.max(0, span.from - reached);
    reached = Math.max(reached, span.to);
  }
  return calm + Math.max(0, to - reached);
}

/** Each occurrence of the bystander, with how late it began, or has been so far, in calm time. */
export function bystanderOccurrences({ bystander, runs, log, excuses, until, seenAt }) {
  if (!bystander) return [];
  const { name, from, period } = bystander;
  const spans = excuses.toSorted((a, b) => a.from - b.from);
  const own = runs.filter(({ schedule }) => schedule === name);
  const skips = own.filter(({ state }) => state === "skipped");
  const byTime = new Map(own.map((run) => [run.scheduledFor, run]));
  const starts = new Map(
    log
      .filter(({ event }) => event === "start")
      .reverse()
      .map((entry) => [entry.run, entry]),
  );
  const occurrences = [];
  for (let at = Math.ceil(from / period) * period; at < Math.min(until, seenAt); at += period) {
    const skip = skips.find(
      ({ scheduledFor, skippedUntil }) => scheduledFor <= at && at <= skippedUntil,
    );
    const run = byTime.get(at);
    const start = starts.get(run?.id);
    // A node that a handler ended may have claimed it, and then it waits for that node's lease.
    if (
      !skip &&
      (start?.attempt ?? 2) > 1 &&
      run?.attempt > 0 &&
      log.some((entry) => entry.event === "crash" && Math.abs(entry.at - at) < MOST_LATE_MS)
    )
      continue;
    const end = skip?.createdAt ?? start?.at ?? seenAt;
    const late = calmBetween(at, end, spans);
    occurrences.push({ at, late, skipped: Boolean(skip), excused: late < end - at });
  }
  return occurrences;
}

export function* bystanderOnTime(evidence) {
  for (const { at, late, skipped, excused } of bystanderOccurrences(evidence)) {
    const which = `the bystander's occurrence at ${new Date(at).toISOString()}`;
    if (skipped && !excused) yield `${which} was skipped`;
    else if (late > MOST_LATE_MS) yield `${which} was ${Math.round(late)} ms late`;
  }
}
