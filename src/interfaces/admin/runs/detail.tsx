import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import type { Attempt } from "../../../core/model/attempt.js";
import { jsonTextOf } from "../../../core/model/json.js";
import { LIMITS } from "../../../core/model/limits.js";
import type { RunError } from "../../../core/model/outcome-json.js";
import type { Run } from "../../../core/model/run.js";
import { counted } from "../../../core/model/text.js";
import { capitalize } from "../../../core/timing/words.js";
import { waitReasonOf } from "../../../operations/diagnosis/obstacles.js";
import { runFamily } from "../../../operations/runs/family.js";
import { outlineRuns } from "../../../operations/runs/matches.js";
import { LiftPause } from "../controls.js";
import { clock } from "../format.js";
import { schedulePath } from "../links.js";
import { Action, Lead } from "../parts/buttons.js";
import {
  Badge,
  Card,
  Code,
  DateTime,
  Empty,
  Facts,
  Json,
  TaskLink,
  TitledJson,
} from "../parts/display.js";
import { Shell } from "../parts/shell.js";
import { type PageRequest, page, useView, type View } from "../view.js";
import { Family } from "./family.js";
import { runDuration } from "./table.js";

const MOST_ATTEMPTS = 50;
const MOST_LINKED = 10;

export async function runOf(view: View, c: PageRequest): Promise<Run> {
  const id = c.req.param("id") ?? "";
  const run = await view.beat.runs.get(id);
  if (run) return run;
  throw new TidebeatError("not_found", `there is no run ${quote(id)}; it may have been pruned`);
}

export const runDetail = page(async (view, c) => {
  const run = await runOf(view, c);
  const { id, error, reason } = run;
  const [attempts, retries, family, enqueued] = await Promise.all([
    view.beat.runs.attempts(id, { limit: MOST_ATTEMPTS }),
    view.beat.runs.list({ retryOf: id, limit: MOST_LINKED }),
    runFamily(view.scope, id),
    outlineRuns(view.scope, { enqueuedBy: id }, MOST_LINKED + 1),
  ]);
  const waiting = run.finishedAt ? undefined : await waitReasonOf(view.scope, id);
  const cause = waiting?.kind === "running" || waiting?.kind === "not_due" ? undefined : waiting;
  // For a run that waits for parents, the cause is its reason in more detail.
  const saysReason = reason === cause?.cause || cause?.kind.startsWith("parent");
  return view.render(
    <Shell
      section="Runs"
      title={`${run.task} #${id}`}
      badge={<Badge state={run.state} />}
      actions={<Actions run={run} />}
    >
      <div class="sided" id="run">
        <div class="stack">
          {reason && !saysReason && (
            <p id="reason" class="banner warn">
              {capitalize(view.words(reason))}
            </p>
          )}
          {cause && (
            <div id="cause" class="banner warn actions">
              <p>{capitalize(view.words(cause.cause))}.</p>
              <LiftPause {...run} reason={cause.kind} />
            </div>
          )}
          {error && (
            <Card title="Error" id="error">
              <p class="error lines">
                {error.name}: {error.message}
              </p>
              {(error.stack || error.cause) && <Code text={stackOf(error)} />}
            </Card>
          )}
          <Family run={run} family={family} />
          <Card title="Input" id="input">
            <Json text={jsonTextOf(run, "input")} />
            {run.args.length > 0 && (
              <TitledJson title="Positional arguments" text={jsonTextOf(run, "args")} />
            )}
            {run.headers && <TitledJson title="Headers" text={jsonTextOf(run, "headers")} />}
          </Card>
          {run.result !== null && (
            <Card title="Result" id="result">
              <Json text={jsonTextOf(run, "result")} />
            </Card>
          )}
          <Card
            title="Attempts"
            id="attempts"
            flush
            aside={(attempts[0]?.attempt ?? 1) > 1 && `The last ${attempts.length}`}
          >
            {attempts.length === 0 && (
              <Empty title={run.finishedAt ? "It never started" : "It has not started yet"} />
            )}
            {attempts.reverse().map((attempt, index) => (
              <AttemptView attempt={attempt} open={index === 0} />
            ))}
          </Card>
        </div>
        <div class="stack">
          <About run={run} retries={retries.items} enqueued={enqueued} />
        </div>
      </div>
    </Shell>,
  );
});

function Actions({ run: { id, task, state, finishedAt } }: { run: Run }) {
  const mayStart = useView().mayStart(task);
  if (!finishedAt) {
    const movable = mayStart && (state === "scheduled" || state === "pending");
    return (
      <>
        {movable && <Lead to={`/runs/${id}/move`}>Move</Lead>}
        <Action to={`/runs/${id}/cancel`}>Cancel</Action>
      </>
    );
  }
  if (!mayStart) return null;
  return (
    <>
      <Lead to={`/runs/${id}/edit`}>Edit and retry</Lead>
      <Action to={`/runs/${id}/retry`} class="primary">
        Retry
      </Action>
    </>
  );
}

function stackOf({ name, message, stack, cause }: RunError): string {
  const own = stack ?? `${name}: ${message}`;
  return cause ? `${own}\n\nCaused by ${stackOf(cause)}` : own;
}

function AttemptView({ attempt, open }: { attempt: Attempt; open: boolean }) {
  const { zone, tenant } = useView();
  const { error, logs, progress, node } = attempt;
  const lines = logs.map(
    ({ at, level, message }) => `${clock(+at, zone, true)} ${level.padEnd(5)} ${message}`,
  );
  return (
    <details class="attempt" id={`attempt-${attempt.attempt}`} open={open}>
      <summary>
        <strong>Attempt {attempt.attempt}</strong>
        <Badge state={attempt.outcome} />
        <span class="muted">
          <DateTime at={attempt.startedAt} short />
          {[runDuration(attempt), tenant === null && node].map((fact) => fact && ` · ${fact}`)}
        </span>
      </summary>
      <div class="body stack">
        {lines.length > 0 ? (
          <Code text={lines.join("\n")} />
        ) : (
          <p class="muted">It logged nothing.</p>
        )}
        {progress !== null && <TitledJson title="Progress" text={JSON.stringify(progress)} />}
        {error && !open && <Code text={stackOf(error)} />}
      </div>
    </details>
  );
}

function About({
  run,
  retries,
  enqueued,
}: {
  run: Run;
  retries: Run[];
  enqueued: { id: string }[];
}) {
  const { href, tenant } = useView();
  const link = (id: string) => (
    <a class="spaced" href={href(`/runs/${id}`)}>
      #{id}
    </a>
  );
  const moment = (at: Date | null) => at && <DateTime at={at} />;
  const { schedule, skipped } = run;
  return (
    <Card title="About">
      <Facts
        facts={{
          Task: <TaskLink task={run.task} />,
          Schedule: schedule !== null && (
            <a href={href(schedulePath({ name: schedule, tenant: run.tenant }))}>{schedule}</a>
          ),
          Tenant: tenant === null && run.tenant,
          Origin: capitalize(run.origin),
          "Retry of": run.retryOf && link(run.retryOf),
          "Retried as": retries.length > 0 && retries.map(({ id }) => link(id)),
          "Enqueued by": run.enqueuedBy && link(run.enqueuedBy),
          Enqueued: enqueued.length > 0 && [
            ...enqueued.slice(0, MOST_LINKED).map(({ id }) => link(id)),
            enqueued.length > MOST_LINKED && "and earlier ones",
          ],
          "If a parent fails": run.ifFailed && capitalize(run.ifFailed),
          "Scheduled for": moment(run.scheduledFor),
          Skipped:
            skipped &&
            (skipped.count === null
              ? `Over ${counted(LIMITS.countedOccurrences, "occurrence")}`
              : counted(skipped.count, "occurrence")),
          "Skipped until": skipped && moment(skipped.to),
          Created: moment(run.createdAt),
          Due: !run.finishedAt && moment(run.dueAt),
          Expires: !run.finishedAt && moment(run.expiresAt),
          Sent: moment(run.sentAt),
          Started: moment(run.startedAt),
          Finished: moment(run.finishedAt),
          Took: runDuration(run),
          Queue: run.queue,
          Priority: String(run.priority),
          Exchange: run.exchange,
          "Routing key": run.routingKey,
          Key: run.key,
          "Handed to": run.target && `${run.target} as ${run.externalId}`,
        }}
      />
    </Card>
  );
}
