import { displayName } from "../../../core/model/schedule.js";
import { counted } from "../../../core/model/text.js";
import type {
  ImportedSchedule,
  ImportReport,
} from "../../../integrations/celery-beat/import/import-report.js";
import { importSource } from "../../../integrations/celery-beat/import/import-source.js";
import { command } from "../command.js";
import { FAILED } from "../failure.js";
import { DRY_RUN, textFlag } from "../flags/flag.js";
import { type Line, styled } from "../output.js";
import { indent, table } from "../views/table.js";
import { stateOf, timeIn, when } from "../views/words.js";

export const importCommand = command({
  usage: "import <source>",
  summary: "bring schedules over from Celery beat; exit 1 if some could not be carried over",
  flags: {
    timezone: textFlag("<zone>", "Celery's timezone setting, where the source does not give it"),
    storedTimezone: textFlag(
      "<zone>",
      "the zone of times stored without one, as with USE_TZ = False",
    ),
    python: textFlag("<path>", "with celery:APP: the Python of the app's environment"),
    dryRun: DRY_RUN,
  },
  examples: [
    "import postgres://localhost/django --timezone Europe/Berlin --dry-run",
    "import dumpdata.json",
    "import redis://localhost:6379/1",
    "import celery:proj.celery --python .venv/bin/python",
  ],
  async run(session, flags, [source]) {
    const options = { ...flags, cwd: session.host.cwd() };
    const report = await importSource(await session.scope(), source, options);
    session.out.show(report, () => reportLines(report, session.now()));
    return report.refused.length > 0 ? FAILED : 0;
  },
});

function reportLines(report: ImportReport, now: number): Line[] {
  const { schedules, refused, layout, dryRun } = report;
  const [headings = "", ...rows] = table<ImportedSchedule>(
    {
      name: displayName,
      action: ({ action }) => stateOf(action),
      status: ({ status }) => stateOf(status),
      "next run": ({ dueNow, nextRunAt }) =>
        dueNow ? `at once, for ${timeIn(dueNow)}` : when(nextRunAt, now),
      timing: ({ summary }) => summary,
    },
    schedules,
  );
  const withDifferences = rows.flatMap((row, position) => [
    row,
    ...indent(schedules[position]?.differences.map((text) => styled("yellow", text)) ?? []),
  ]);
  const part = (title: string, items: readonly string[]) =>
    items.length > 0 ? ["", styled("bold", title), ...indent(items)] : [];
  const totals = (["created", "updated", "unchanged", "retired"] as const)
    .map((action) => `${schedules.filter((one) => one.action === action).length} ${action}`)
    .join(", ");
  return [
    ...(rows.length > 0 ? [headings, ...withDifferences] : []),
    ...part(
      "Not carried over:",
      refused.map(({ name, cause }) => `${name}: ${cause}`),
    ),
    ...part("New tenants:", report.newTenants),
    ...part(
      "These go to the default queue. If the app has task_routes, run: tidebeat import celery:APP",
      report.defaultQueue,
    ),
    ...part("Warnings:", report.warnings),
    "",
    `${counted(schedules.length, "schedule")} from ${layout}: ${totals}; ${refused.length} refused.`,
    ...(dryRun ? ["This was a dry run. Nothing was changed."] : []),
  ];
}
