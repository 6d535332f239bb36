import { invalid } from "../../../core/errors/tidebeat-error.js";
import { checkJsonText, parseExactJson, rawJson, stringifyJson } from "../../../core/model/json.js";
import type { Tenant, TenantInput } from "../../../core/model/tenant.js";
import { counted } from "../../../core/model/text.js";
import { unknownTenant } from "../../../operations/scope/confinement.js";
import type { TenantRemoval, TenantSync } from "../../../operations/tenants/remove.js";
import type { Client } from "../../app/operations.js";
import { pauseReport, tenantReport } from "../../app/reports.js";
import { command, group } from "../command.js";
import type { CommandContext } from "../command-context.js";
import { confirm, YES } from "../confirm.js";
import { boolean, DRY_RUN, textFlag } from "../flags/flag.js";
import { TENANT_FLAGS, tenantPatch, UNSET } from "../flags/tenant.js";
import { PAGING_FLAGS, printPages } from "../views/listing.js";
import { tenantDetails, tenantListing } from "../views/tenant.js";

const MOST_KEYS = 1_000;

async function mustGetTenant({ tenants }: Client, id: string): Promise<Tenant> {
  const found = await tenants.get(id);
  if (found) return found;
  throw unknownTenant(id);
}

const add = command({
  usage: "add <id>",
  summary: "add a tenant, which gets its copies of fanned-out schedules at once",
  flags: TENANT_FLAGS,
  examples: ["tenant add acme --timezone Australia/Sydney"],
  async run(session, flags, [id]) {
    const { tenants } = await session.beat();
    const added = await tenants.create({ ...tenantPatch(flags), id });
    session.out.show(added, () => [`Added tenant "${added.id}".`]);
  },
});

const list = command({
  usage: "list",
  summary: "list tenants",
  flags: {
    ...PAGING_FLAGS,
    search: textFlag("<text>", "text within the id or the name"),
    host: textFlag("<name>", "the tenant with this host name"),
    paused: boolean("tenants that are paused, or not"),
  },
  examples: ["tenant list"],
  async run(session, flags) {
    const { tenants } = await session.beat();
    await printPages(session.out, tenantListing(session.now()), flags, tenants.list);
  },
});

const show = command({
  usage: "show <id>",
  summary: "show a tenant with its data and quotas",
  examples: ["tenant show acme"],
  async run(session, _flags, [id]) {
    const found = await mustGetTenant(await session.beat(), id);
    session.out.show(found, () => tenantDetails(found, session.now()));
  },
});

const edit = command({
  usage: "edit <id>",
  summary: "change the given fields of a tenant",
  flags: { unset: UNSET, ...TENANT_FLAGS },
  examples: [
    "tenant edit acme --max-schedules 50 --min-interval 1m",
    "tenant edit acme --unset timezone",
  ],
  async run(session, flags, [id]) {
    if (Object.keys(flags).length === 0) {
      throw invalid("fields", "there is nothing to change; give a flag, such as --timezone");
    }
    const beat = await session.beat();
    const before = await mustGetTenant(beat, id);
    const after = await beat.tenants.update(id, tenantPatch(flags, before.quotas));
    session.out.show(after, () => [tenantReport("Edited", before, after).text]);
  },
});

async function control(session: CommandContext, action: "pause" | "resume", id: string) {
  const beat = await session.beat();
  const before = await mustGetTenant(beat, id);
  const after = await beat.tenants[action](id);
  session.out.show(after, () => [pauseReport(`tenant "${id}"`, before.paused, after.paused).text]);
}

const pause = command({
  usage: "pause <id>",
  summary: "stop a tenant's schedules and its waiting runs",
  examples: ["tenant pause acme"],
  run: (session, _flags, [id]) => control(session, "pause", id),
});

const resume = command({
  usage: "resume <id>",
  summary: "let a tenant's schedules fire again from now on",
  examples: ["tenant resume acme"],
  run: (session, _flags, [id]) => control(session, "resume", id),
});

function whatGoes({ id, schedules, runs, unfinishedRuns }: TenantRemoval): string {
  const history = `${counted(runs, "run")} (${unfinishedRuns} unfinished)`;
  return `tenant "${id}" with ${counted(schedules, "schedule")} and ${history}`;
}

async function whatElseGoes(beat: Client, id: string): Promise<string> {
  const { hosts } = await mustGetTenant(beat, id);
  const { items: keys } = await beat.keys.list({ tenant: id, revoked: false, limit: MOST_KEYS });
  const others = [
    ...(keys.length > 0 ? [counted(keys.length, "key", MOST_KEYS)] : []),
    ...(hosts.length > 0 ? [counted(hosts.length, "host name")] : []),
  ];
  return others.length > 0 ? ` It also removes its ${others.join(" and ")}.` : "";
}

const remove = command({
  usage: "remove <id>",
  summary: "delete a tenant with its schedules and history, after asking",
  flags: { yes: YES, dryRun: DRY_RUN },
  examples: ["tenant remove acme", "tenant remove acme --yes"],
  async run(session, { yes, dryRun = false }, [id]) {
    const beat = await session.beat();
    const { tenants } = beat;
    if (!yes && !dryRun) {
      const preview = await tenants.remove(id, { dryRun: true });
      await confirm(session, `This removes ${whatGoes(preview)}.${await whatElseGoes(beat, id)}`);
    }
    const removal = await tenants.remove(id, { dryRun });
    session.out.show(removal, () => [
      `${dryRun ? "Would remove" : "Removed"} ${whatGoes(removal)}.`,
    ]);
  },
});

const sync = command({
  usage: "sync <file>",
  summary: "mirror a JSON list of tenants; asks before it removes those that the list lacks",
  flags: { yes: YES, dryRun: DRY_RUN },
  examples: ["tenant sync tenants.json --dry-run"],
  async run(session, { yes, dryRun = false }, [file]) {
    const listed = readTenants(await session.readText(file, "file"));
    const { tenants } = await session.beat();
    const { removed } =
      yes || dryRun ? { removed: [] } : await tenants.sync(listed, { dryRun: true });
    if (removed.length > 0) {
      const some = removed.slice(0, 20).join(", ") + (removed.length > 20 ? ", …" : "");
      const what = `${counted(removed.length, "tenant")} with all schedules and runs: ${some}`;
      await confirm(session, `This removes ${what}.`);
    }
    const result = await tenants.sync(listed, { dryRun });
    session.out.show(result, () => syncLines(result));
  },
});

function syncLines({ created, updated, removed, dryRun }: TenantSync): string[] {
  const totals = `${created.length} added, ${updated.length} changed, ${removed.length} removed.`;
  return [
    ...created.map((id) => `+ ${id}`),
    ...updated.map((id) => `~ ${id}`),
    ...removed.map((id) => `- ${id}`),
    dryRun ? `Dry run: ${totals} Nothing was changed.` : totals,
  ];
}

/** A tenant's `data` keeps its digits. */
function readTenants(text: string): TenantInput[] {
  const json = checkJsonText(text, "file");
  const listed = JSON.parse(json);
  if (!Array.isArray(listed)) throw invalid("file", 'is not a list; write it as [{"id": "acme"}]');
  const exact = parseExactJson(json) as TenantInput[];
  return listed.map((item, index) =>
    item?.data === undefined ? item : { ...item, data: rawJson(stringifyJson(exact[index]?.data)) },
  );
}

export const tenantCommands = group("tenant", "add, change, pause and remove tenants", [
  add,
  list,
  show,
  edit,
  pause,
  resume,
  remove,
  sync,
]);
