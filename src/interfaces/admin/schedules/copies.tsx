// A source's copies, and the tenants that got none: a card on its page, and a page for each.
import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import type { Page } from "../../../core/model/fields.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { capitalize } from "../../../core/timing/words.js";
import {
  COPIES_EXAMINED,
  copiesByStatus,
  listCopies,
  listMissingCopies,
  type MissingCopy,
} from "../../../operations/schedules/list-copies.js";
import { requireOperator } from "../../../operations/scope/confinement.js";
import { formatNumber } from "../format.js";
import { schedulePath } from "../links.js";
import { Segments } from "../parts/buttons.js";
import { Badge, Card, Empty, NONE, Relative } from "../parts/display.js";
import { Shares } from "../parts/figures.js";
import { PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { DataTable } from "../parts/table.js";
import { page, useView, type View } from "../view.js";
import { fieldsFor } from "./form-fields.js";
import { overridesInWords } from "./form-values.js";
import { boundPath, scheduleOf } from "./lookup.js";

const LISTED = 5;

const LISTS = { copies: "Copies", missing: "Tenants with no copy" };

export async function summarizeCopies({ scope }: View, source: Schedule) {
  const [counts, copies, missing] = await Promise.all([
    copiesByStatus(scope, source),
    listCopies(scope, source, { limit: LISTED }),
    listMissingCopies(scope, source, { limit: LISTED }),
  ]);
  return { source, counts, copies, missing };
}

export function Copies(props: Awaited<ReturnType<typeof summarizeCopies>>) {
  const { source, counts, copies, missing } = props;
  const link = (list: string, words: string) => (
    <a href={useView().href(boundPath(source, list))}>{words}</a>
  );
  const total = counts.reduce((sum, { count }) => sum + count, 0);
  return (
    <>
      {missing.items.length > 0 && (
        <Card
          title={LISTS.missing}
          id="missing"
          flush
          aside={missing.cursor && link("missing", "All of them")}
        >
          <MissingTable source={source} missing={missing} />
        </Card>
      )}
      <Card title="Copies" id="copies" flush aside={link("copies", "All its copies")}>
        {total === 0 ? (
          <Empty title="It has no copy, so nothing fires" />
        ) : (
          <>
            <div class="body stack">
              <Shares counts={counts.map(({ status, count }) => [status, count])} />
              {total === COPIES_EXAMINED && (
                <p class="muted">
                  Only the first {formatNumber(total)} are counted.{" "}
                  {link("missing", "Look for tenants with no copy")}
                </p>
              )}
            </div>
            <CopyTable copies={copies} />
          </>
        )}
      </Card>
    </>
  );
}

function CopyTable({ copies }: { copies: Page<Schedule> }) {
  const view = useView();
  const fields = fieldsFor(view);
  return (
    <DataTable headings={["Tenant", "Status", { title: "Last fired", class: "roomy" }, "Next run"]}>
      {copies.items.map((copy) => {
        const own = overridesInWords(copy, fields).join(", ");
        return (
          <tr id={`copy-${copy.id}`}>
            <td>
              <a class="name" href={view.href(schedulePath(copy))}>
                {copy.tenant}
              </a>
              {copy.problem && <small class="note">{capitalize(view.words(copy.problem))}</small>}
              {own && <small>Differs in: {own}</small>}
            </td>
            <td class="tight">
              <Badge state={copy.status} />
            </td>
            <td class="roomy tight">
              <Relative at={copy.lastRunAt} />
            </td>
            <td class="tight">
              {copy.status === "active" ? <Relative at={copy.nextRunAt} /> : NONE}
            </td>
          </tr>
        );
      })}
    </DataTable>
  );
}

function MissingTable({ source, missing }: { source: Schedule; missing: Page<MissingCopy> }) {
  const { href } = useView();
  const { name, status, at } = source;
  const explain = ({ tenant, why }: MissingCopy) => {
    if (why === "no_tenant") return "No tenant has this id. It gets a copy when it is added.";
    if (why === "name_taken") {
      return (
        <p>
          It has <a href={href(schedulePath({ name, tenant }))}>a schedule of its own</a> with this
          name. It gets a copy when that is renamed or deleted.
        </p>
      );
    }
    if (status === "invalid" || status === "retired") return `The source is ${status}.`;
    return at ? "It was added after the source's one time." : "Its copy has not been made yet.";
  };
  return (
    <DataTable headings={["Tenant", "Why"]}>
      {missing.items.map((each) => (
        <tr id={`missing-${encodeURIComponent(each.tenant)}`}>
          <td class="name">{each.tenant}</td>
          <td>{explain(each)}</td>
        </tr>
      ))}
    </DataTable>
  );
}

export const copyList = (list: keyof typeof LISTS) =>
  page(async (view, c) => {
    requireOperator(view.scope.viewpoint, "see a source's copies");
    const source = await scheduleOf(view, c);
    if (source.tenant !== null) {
      const message = `${quote(source.displayName)} is not fanned out to tenants, so it has no copies`;
      throw new TidebeatError("not_found", message);
    }
    const paging = { cursor: c.req.query("cursor"), limit: PAGE_SIZE };
    const copies = list === "copies" ? await listCopies(view.scope, source, paging) : undefined;
    const missing = copies ? undefined : await listMissingCopies(view.scope, source, paging);
    const choice = (
      <Segments
        label="Lists"
        links={Object.entries(LISTS).map(([each, words]) => ({
          to: boundPath(source, each),
          words,
          current: each === list,
        }))}
      />
    );
    const empty = copies ? "It has no copy" : "Each tenant that it is fanned out to has a copy";
    return view.render(
      <Shell
        section="Schedules"
        title={LISTS[list]}
        subtitle={
          <>
            Of <a href={view.href(schedulePath(source))}>{source.name}</a>
          </>
        }
        actions={choice}
      >
        <Results
          path={boundPath(source, list)}
          cursor={paging.cursor}
          page={copies ?? missing}
          empty={<Empty title={empty} />}
        >
          {copies && <CopyTable copies={copies} />}
          {missing && <MissingTable source={source} missing={missing} />}
        </Results>
      </Shell>,
    );
  });
