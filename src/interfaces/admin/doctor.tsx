import { counted } from "../../core/model/text.js";
import { capitalize } from "../../core/timing/words.js";
import { Badge, Card, Code } from "./parts/display.js";
import { Shell } from "./parts/shell.js";
import { page } from "./view.js";

const STATUSES = {
  failing: { words: "failing", tone: "bad" },
  warning: { words: "warning", tone: "warn" },
  ok: { words: "fine", tone: "good" },
} as const;

export const doctorReport = page(async (view) => {
  const { checks } = await view.beat.doctor();
  const having = (status: string) => checks.filter((check) => check.status === status);
  const [failing, warnings] = [having("failing").length, having("warning").length];
  const findings = [
    failing > 0 && `${counted(failing, "check")} ${failing === 1 ? "fails" : "fail"}`,
    warnings > 0 && counted(warnings, "warning"),
  ].filter(Boolean);
  return view.render(
    <Shell section="Doctor" title="Doctor" subtitle="Whether schedules fire and runs get done">
      <Card title="Checks" id="checks" flush aside={findings.join(", ") || "All are fine"}>
        <ul class="checks">
          {Object.keys(STATUSES)
            .flatMap(having)
            .map(({ name, status, message, mends }) => (
              <li id={`check-${name}`}>
                <Badge state={STATUSES[status].words} tone={STATUSES[status].tone} />
                <strong>{capitalize(name)}</strong>
                <div class="stack">
                  <p>{capitalize(view.words(message))}.</p>
                  {mends.length > 0 && <Code text={mends.join("\n")} />}
                </div>
              </li>
            ))}
        </ul>
      </Card>
    </Shell>,
  );
});
