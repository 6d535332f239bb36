import { z } from "zod";
import { calendarInputSchema } from "../../core/model/calendar.js";
import { name } from "../../core/model/fields.js";
import { scheduleInputSchema } from "../../core/model/schedule-input.js";

/** What schedules.schema.json holds: the same shape that the library checks a schedule against. */
export function scheduleFileSchema(): Record<string, unknown> {
  const { $schema, ...schedule } = z.toJSONSchema(scheduleInputSchema.extend({ name }), {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
    // In a file, an instant is always text.
    override({ zodSchema, jsonSchema }) {
      if (zodSchema._zod.def.type === "date") jsonSchema.type = "string";
    },
  });
  const { $schema: _, ...calendar } = z.toJSONSchema(calendarInputSchema, {
    io: "input",
    target: "draft-7",
  });
  const calendars = { type: "array", items: { $ref: "#/definitions/calendar" } };
  const schedules = { type: "array", items: { $ref: "#/definitions/schedule" } };
  const file = {
    type: "object",
    properties: { $schema: { type: "string" }, schedules, calendars },
    patternProperties: { "^x-": {} },
    anyOf: [{ required: ["schedules"] }, { required: ["calendars"] }],
    additionalProperties: false,
  };
  return {
    $schema,
    title: "Tidebeat schedules",
    anyOf: [file, schedules],
    definitions: { schedule, calendar },
  };
}
