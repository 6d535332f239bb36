// Choosing the tenants that get a copy. There may be thousands, so the form lists those that are
// chosen, and a few that match a search.
import { quote } from "../../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../../core/model/schedule.js";
import type { SchedulePatch } from "../../../core/model/schedule-input.js";
import { counted } from "../../../core/model/text.js";
import { unknownTenants } from "../../../operations/diagnosis/side-effects.js";
import { type TenantMatches, tenantsMatching } from "../choices.js";
import { Hidden } from "../parts/buttons.js";
import { Field } from "../parts/form-controls.js";
import { type FieldSpec, type FormState, linesOf, tidy } from "../posted-form.js";
import { firstFew } from "../question.js";
import { Redraw, RedrawnPart } from "../redraw.js";
import type { View } from "../view.js";

const MOST_TICKS = 200;
const MOST_OFFERED = 20;

export const LISTED = "listed";

export const FAN_OUT_RULE: FieldSpec = {
  name: "fanOut",
  label: "Runs for",
  kind: "select",
  options: [
    ["", "One tenant"],
    [LISTED, "Chosen tenants, with a copy in each"],
    ["all", "Every tenant, with a copy in each"],
    ["all+public", "Every tenant, and public too"],
  ],
};

export const TARGETS: FieldSpec = { name: "tenants", label: "Chosen tenants", kind: "lines" };

const SEARCH: FieldSpec = {
  name: "tenantSearch",
  label: "Find tenants",
  placeholder: "Id or name",
};

/** Without scripts, Enter in the search field presses the button that saves. */
export function hasNewSearch(posted: URLSearchParams): boolean {
  return posted.has("searched") && tidy(posted.get("tenantSearch")) !== posted.get("searched");
}

export async function targetsOffered(view: View, { display }: FormState) {
  if (view.tenant !== null) return undefined;
  return tenantsMatching(view, display?.tenantSearch, MOST_OFFERED);
}

export function TargetPicker({ form, offered }: { form: FormState; offered: TenantMatches }) {
  const { tenantSearch = "", tenantsAs } = form.display ?? {};
  const chosen = linesOf(form.values.tenants);
  const fitsTicks = chosen.length <= MOST_TICKS;
  const asText = !fitsTicks || tenantsAs === "text";
  const words = new Map(
    offered.items.map(({ id, name }) => [id, name === id ? id : `${id} (${name})`]),
  );
  const ids = [...new Set([...chosen, ...words.keys()])];
  const ticks = (listed: string[]): Pick<FieldSpec, "kind" | "options"> => ({
    kind: "checks",
    options: listed.map((id) => [id, words.get(id) ?? id]),
  });
  const found = offered.items.length;
  const hint = [
    // A tick does not redraw the hint, so a count beside ticks would go stale.
    asText && `${counted(chosen.length, "tenant")} chosen.`,
    found === 0 && "No tenant matches.",
    offered.more && `These are the first ${found} that match; search to find others.`,
    asText && "One id on each line.",
  ];
  const field = { ...TARGETS, hint: hint.filter(Boolean).join(" "), ...(!asText && ticks(ids)) };
  return (
    <div class="stack" data-for-rule={LISTED}>
      <div class="inline">
        <Field field={SEARCH} form={{ values: { tenantSearch }, errors: {} }} />
        <Redraw id="find-tenants" form={form} scriptless>
          Find
        </Redraw>
      </div>
      <RedrawnPart id="targets" follows="tenantSearch" class="stack">
        {asText && (
          <div class="tick-list">
            {ids.slice(chosen.length).map((id) => (
              <label>
                <input type="checkbox" name="tenants" value={id} />
                {words.get(id)}
              </label>
            ))}
          </div>
        )}
        <Field field={field} form={form} />
        {fitsTicks && (
          <div>
            <Redraw id="tenants-as" form={form} set={{ tenantsAs: asText ? "" : "text" }}>
              {asText ? "Show as ticks" : "Paste a list"}
            </Redraw>
          </div>
        )}
        <Hidden values={{ searched: tenantSearch, tenantsAs: tenantsAs || undefined }} />
      </RedrawnPart>
    </div>
  );
}

/** Code and files may list a tenant that does not exist yet. The form refuses one as a typo. */
export async function checkFanOutTargets(
  view: View,
  form: FormState,
  { tenants }: SchedulePatch,
  stored: Schedule | undefined,
): Promise<void> {
  if (!Array.isArray(tenants)) return;
  const listed = new Set(Array.isArray(stored?.tenants) ? stored.tenants : []);
  const added = tenants.filter((id) => !listed.has(id));
  const unknown = await unknownTenants(view.scope, added);
  if (unknown.length === 0) return;
  const advice = unknown.some((id) => /^\W*all\b/i.test(id))
    ? 'for all of them, set "Runs for" to every tenant'
    : "write one tenant's id on each line";
  form.errors.tenants = `there is no tenant ${firstFew(unknown.map(quote)).join(", ")}; ${advice}`;
}
