// A task's input as JSON Schema, which nodes announce so that any node's admin can show a form.
import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Task } from "./task.js";

export type JsonSchema = Record<string, unknown>;

/** Every node reads all announcements whenever a setting changes. */
const MOST_BYTES = 32 * 1024;

const known = new WeakMap<Task, JsonSchema | undefined>();

/** Undefined if the task's schema gives none (Standard JSON Schema), or one that is too large. */
export function inputSchemaOf(task: Task): JsonSchema | undefined {
  if (!known.has(task)) known.set(task, convert(task));
  return known.get(task);
}

function convert({ input, mask }: Task): JsonSchema | undefined {
  const standard = input?.["~standard"] as Partial<StandardJSONSchemaV1.Props> | undefined;
  try {
    // Without the option, zod refuses a whole schema for one field that JSON Schema cannot describe.
    const options = { target: "draft-2020-12", libraryOptions: { unrepresentable: "any" } };
    const schema = standard?.jsonSchema?.input(options);
    const text = schema && withoutSampleValues(schema, Boolean(mask?.length));
    return text && Buffer.byteLength(text) <= MOST_BYTES ? JSON.parse(text) : undefined;
  } catch {
    // A converter throws for what it cannot describe. The task still runs, and its input is JSON.
    return undefined;
  }
}

/** A default may be a secret from the environment, so one is kept only where it cannot be that. */
function withoutSampleValues(schema: JsonSchema, masks: boolean): string {
  const keyedByName = new Set<unknown>();
  return JSON.stringify(schema, function (this: JsonSchema, key, value) {
    if (keyedByName.has(this)) return value;
    if (key === "properties" || key === "$defs") keyedByName.add(value);
    if (key !== "default" && key !== "examples") return value;
    const harmless = typeof value === "number" || typeof value === "boolean" || "enum" in this;
    return harmless && !masks ? value : undefined;
  });
}
