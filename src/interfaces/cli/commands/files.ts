import { displayName } from "../../../core/model/schedule.js";
import { counted } from "../../../core/model/text.js";
import { formatDiff } from "../../../operations/files/diff.js";
import type { ExportWarning } from "../../../operations/files/runs-again.js";
import { command } from "../command.js";
import { choice, DRY_RUN, labelsFlag, toggle } from "../flags/flag.js";
import { SCHEDULE_FILTERS } from "../flags/schedule.js";
import { type Style, styled } from "../output.js";
import { warningLines } from "../views/words.js";

const WARNINGS_SHOWN = 20;

const STYLES: Record<string, Style> = { "+": "green", "~": "yellow", "-": "red" };

export const apply = command({
  usage: "apply <file>",
  summary: 'make the schedules as a YAML or JSON file has them; "-" is standard input',
  flags: {
    dryRun: DRY_RUN,
    prune: toggle("also remove the schedules that the file no longer has"),
    labels: labelsFlag("with --prune: remove only schedules with all of these labels"),
  },
  examples: ["apply schedules.yaml --dry-run", "apply billing.yaml --prune --label team=billing"],
  async run(session, options, [file]) {
    const bytes = await session.readFile(file, "file");
    const result = await (await session.beat()).schedules.apply(bytes, options);
    session.out.show(result, () =>
      formatDiff(result)
        .split("\n")
        .map((line) => styled(STYLES[line.charAt(0)], line)),
    );
  },
});

export const exportCommand = command({
  usage: "export",
  summary: "print the schedules as a file for apply",
  flags: { format: choice(["yaml", "json"], "default: yaml"), ...SCHEDULE_FILTERS },
  examples: ["export > schedules.yaml", "export --label team=billing --json"],
  async run(session, { format = session.out.json ? "json" : "yaml", ...filter }) {
    const write = (text: string) => {
      session.out.document(text);
      return session.out.isRead();
    };
    let repeats = 0;
    const onWarning = ({ schedule: name, tenant, message }: ExportWarning) => {
      if (++repeats > WARNINGS_SHOWN) return;
      session.out.note(...warningLines([`${displayName({ name, tenant })}: ${message}`]));
    };
    await (await session.beat()).schedules.export(filter, { format, write, onWarning });
    if (repeats === 0) return;
    session.out.note(
      `Applied to another database, ${counted(repeats, "schedule")} would repeat work. ` +
        "To move with all history, use: tidebeat copy --to URL",
    );
  },
});
