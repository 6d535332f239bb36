import { z } from "zod";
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
  const schedules = { type: "array", items: { $ref: "#/definitions/schedule" } };
  const file = {
    type: "object",
    properties: { $schema: { type: "string" }, schedules },
    patternProperties: { "^x-": {} },
    required: ["schedules"],
    additionalProperties: false,
  };
  return {
    $schema,
    title: "Tidebeat schedules",
    anyOf: [file, schedules],
    definitions: { schedule },
  };
}
