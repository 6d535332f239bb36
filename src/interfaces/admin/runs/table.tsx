import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import type { Run } from "../../../core/model/run.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { clip } from "../../../core/model/text.js";
import { formatDuration } from "../../../core/timing/duration.js";
import { latestRetries } from "../../../operations/runs/matches.js";
import { schedulePath } from "../links.js";
import { Badge, DateTime, NONE } from "../parts/display.js";
import { DataTable, Tick } from "../parts/table.js";
import { useView, type View } from "../view.js";

export function runDuration({ startedAt, finishedAt }: Pick<Run, "startedAt" | "finishedAt">) {
  return startedAt && finishedAt && formatDuration(Math.max(0, +finishedAt - +startedAt));
}

export function retriesOf({ scope }: View, runs: readonly Run[]) {
  return latestRetries(
    scope,
    runs.filter(({ finishedAt }) => finishedAt).map(({ id }) => id),
  );
}

interface RunTableProps {
  runs: (Run & { cause?: string })[];
  /** The schedule whose page this is: its name and task are left out. */
  of?: Schedule;
  /** Whether rows can be ticked. */
  ticks?: boolean;
  /** From `retriesOf`. */
  retries?: ReadonlyMap<string, string>;
}

export function RunTable({ runs, of, retries, ticks = !of }: RunTableProps) {
  const { href, tenant, words } = useView();
  const withTenant = tenant === null && (!of || of.tenant === null);
  return (
    <DataTable
      ticks={ticks}
      headings={[
        "Run",
        "State",
        !of && { title: "Schedule", class: "roomy" },
        withTenant && { title: "Tenant", class: "roomy" },
        !of && { title: "Queue", class: "roomy" },
        { title: "Scheduled for", class: "roomy" },
        { title: "Took", class: "figure roomy" },
      ]}
    >
      {runs.map((run) => {
        const [reason, retry] = [run.reason && words(run.reason), retries?.get(run.id)];
        const ending = run.state === "succeeded" ? null : (run.error?.message ?? reason);
        const note = run.cause ? words(run.cause) : ending;
        return (
          <tr id={`run-${run.id}`}>
            {ticks && <Tick id={run.id} label={`run ${run.id}`} />}
            <td>
              <a class="name" href={href(`/runs/${run.id}`)}>
                {of ? (
                  `#${run.id}`
                ) : (
                  <>
                    {run.task} <span class="muted">#{run.id}</span>
                  </>
                )}
              </a>
              {note && <small class="note">{clip(String(note), 200)}</small>}
              <small class="cramped">
                {withTenant && run.tenant !== PUBLIC_TENANT && `${run.tenant} · `}
                <DateTime at={run.scheduledFor} short />
              </small>
            </td>
            <td class="tight">
              <Badge state={run.state} />
              {run.attempt > 1 && <span class="muted roomy"> attempt {run.attempt}</span>}
              {retry && (
                <small>
                  <a href={href(`/runs/${retry}`)}>Retried as #{retry}</a>
                </small>
              )}
            </td>
            {!of && (
              <td class="roomy">
                {run.schedule === null ? (
                  NONE
                ) : (
                  <a href={href(schedulePath({ name: run.schedule, tenant: run.tenant }))}>
                    {run.schedule}
                  </a>
                )}
              </td>
            )}
            {withTenant && (
              <td class={run.tenant === PUBLIC_TENANT ? "roomy muted" : "roomy"}>{run.tenant}</td>
            )}
            {!of && <td class={run.queue === "default" ? "roomy muted" : "roomy"}>{run.queue}</td>}
            <td class="roomy tight">
              <DateTime at={run.scheduledFor} short />
            </td>
            <td class="figure roomy">{runDuration(run) ?? NONE}</td>
          </tr>
        );
      })}
    </DataTable>
  );
}
