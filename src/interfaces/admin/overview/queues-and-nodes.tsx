// The queues, and the nodes that serve them.

import type { NodeInfo } from "../../../core/model/node.js";
import { formatDuration } from "../../../core/timing/duration.js";
import type { Control } from "../../../operations/runs/controls.js";
import { DEPTH_KINDS, type DepthKind, emptyQueue } from "../../../operations/statistics/depths.js";
import type { QueueDepth } from "../../app/statistics-operations.js";
import { formatNumber } from "../format.js";
import { withQuery } from "../links.js";
import { Action } from "../parts/buttons.js";
import { Badge, Card, Empty, NONE, Relative } from "../parts/display.js";
import { DataTable } from "../parts/table.js";
import { useView } from "../view.js";

const MOST_SHOWN = 12;

/** On a phone, this column makes way for the button that pauses the queue. */
const roomy = (kind: DepthKind) => (kind === "scheduled" ? "roomy" : "");

/** `controls` is empty for a tenant, who cannot see or change them. */
export function Queues({ depths, controls }: { depths: QueueDepth[]; controls: Control[] }) {
  const { href, now, tenant, mayOperate } = useView();
  const idle = controls.filter(({ name }) => !depths.some(({ queue }) => queue === name));
  const all = [...depths, ...idle.map(({ name }) => emptyQueue(name))];
  all.sort((a, b) => (a.queue < b.queue ? -1 : 1));
  const shown = DEPTH_KINDS.filter(
    (kind) => kind !== "sent" || depths.some(({ sent }) => sent > 0),
  );
  const controllable = tenant === null && mayOperate;
  return (
    <Card title="Queues" id="queues" flush>
      {all.length === 0 ? (
        <Empty title="Nothing is waiting or running" />
      ) : (
        <DataTable
          headings={[
            "Queue",
            ...shown.map((kind) => ({ title: kind, class: `figure capital ${roomy(kind)}` })),
            { title: "Waited", class: "figure roomy" },
            controllable && { title: "Pause", unseen: true },
          ]}
        >
          {all.map(({ queue, capped, waitingSince, ...counts }) => {
            const paused = controls.some((control) => control.name === queue && control.paused);
            const verb = paused ? "Resume" : "Pause";
            return (
              <tr id={`queue-${encodeURIComponent(queue)}`}>
                <td>
                  <a href={href("/runs", { queue })}>{queue}</a>{" "}
                  {paused && <Badge state="paused" />}
                </td>
                {shown.map((kind) => (
                  <td class={`figure ${counts[kind] > 0 ? "" : "muted"} ${roomy(kind)}`}>
                    {formatNumber(counts[kind])}
                    {capped.includes(kind) && "+"}
                  </td>
                ))}
                <td class="figure roomy">
                  {waitingSince ? formatDuration(Math.max(0, now - +waitingSince)) : NONE}
                </td>
                {controllable && (
                  <td class="figure">
                    <Action
                      to={withQuery(`/queues/${verb.toLowerCase()}`, { name: queue })}
                      class="quiet small"
                      label={`${verb} queue ${queue}`}
                    >
                      {verb}
                    </Action>
                  </td>
                )}
              </tr>
            );
          })}
        </DataTable>
      )}
    </Card>
  );
}

export function Nodes({ nodes }: { nodes: NodeInfo[] }) {
  const live = nodes.filter(({ status }) => status === "live");
  const gone = nodes.filter(({ status }) => status !== "live").slice(0, 3);
  const shown = [...live, ...gone].slice(0, MOST_SHOWN);
  const more = live.length > MOST_SHOWN ? `, of which ${MOST_SHOWN} are shown` : "";
  return (
    <Card title="Nodes" id="nodes" flush aside={`${formatNumber(live.length)} live${more}`}>
      {shown.length === 0 ? (
        <Empty title="No node has been seen lately">
          <p>
            Start one with <code>tidebeat start</code>.
          </p>
        </Empty>
      ) : (
        <DataTable headings={["Node", "Roles", { title: "Started", class: "roomy" }, "Status"]}>
          {shown.map((node) => (
            <tr>
              <td
                data-tip={`${node.id}\nProcess ${node.pid} of app ${node.app}, version ${node.version}`}
              >
                {node.host}
              </td>
              <td>{node.roles.join(", ")}</td>
              <td class="roomy tight">
                <Relative at={node.startedAt} />
              </td>
              <td>
                <Badge state={node.status} />
              </td>
            </tr>
          ))}
        </DataTable>
      )}
    </Card>
  );
}
