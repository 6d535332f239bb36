// The flags that follow from the list of a schedule's fields.
import type { FieldOffer } from "../../../core/model/field-kinds.js";
import {
  type GivenFields,
  type OfferedField,
  offeredFields,
} from "../../../core/model/schedule-fields.js";
import { boolean, choice, type Flag, numberFlag, textFlag } from "./flag.js";

export function offeredFlags<Group extends Exclude<FieldOffer["group"], "timing">>(group: Group) {
  const flags = offeredFields(group).map(
    ({ key, column, options, help = "", value = "<text>" }) => {
      if (options) return [key, choice(Object.keys(options).filter(Boolean), help)];
      if (column === "boolean") return [key, boolean(help)];
      if (column === "integer" || column === "number") return [key, numberFlag(help)];
      return [key, textFlag(value, help)];
    },
  );
  return Object.fromEntries(flags) as { [Key in OfferedField<Group>]: Flag<GivenFields[Key]> };
}
