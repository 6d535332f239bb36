// Code and files may list a tenant that is yet to be added. Typed into the form, it is a slip.
import { quote } from "../../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../../core/model/schedule.js";
import type { SchedulePatch } from "../../../core/model/schedule-input.js";
import { unknownTenants } from "../../../operations/diagnosis/side-effects.js";
import type { FormState } from "../posted-form.js";
import { firstFew } from "../question.js";
import type { View } from "../view.js";

/** Notes in the form any newly listed id that is no tenant's. */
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
  const mend = unknown.some((id) => /^\W*all\b/i.test(id))
    ? "for every tenant, write all by itself, in small letters and with no quotes"
    : "write one tenant's id on each line";
  form.errors.tenants = `there is no tenant ${firstFew(unknown.map(quote)).join(", ")}; ${mend}`;
}
