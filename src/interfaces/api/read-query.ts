// A query string has only text. The schema says what each parameter stands for.
import { z } from "zod";
import { invalid } from "../../core/errors/tidebeat-error.js";

type Shape = "list" | "map" | "number" | "boolean" | "instant" | "text";

export function shapeOf(schema: z.core.$ZodType | undefined): Shape {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodNullable) {
    return shapeOf(schema.unwrap());
  }
  if (schema instanceof z.ZodUnion) {
    return schema.options.map(shapeOf).find((shape) => shape !== "text") ?? "text";
  }
  if (schema instanceof z.ZodDate) return "instant";
  if (schema instanceof z.ZodArray) return "list";
  if (schema instanceof z.ZodRecord) return "map";
  if (schema instanceof z.ZodNumber) return "number";
  return schema instanceof z.ZodBoolean ? "boolean" : "text";
}

const TRUTHS = new Map([
  ["true", true],
  ["1", true],
  ["false", false],
  ["0", false],
]);

/** Lists are `state=a&state=b` or `state=a,b`, and maps `labels[team]=ops`. It checks nothing more. */
export function readQuery(schema: z.ZodObject, parameters: URLSearchParams): object {
  const query = new Map<string, unknown>();
  for (const [written, text] of parameters) {
    const [, key = written, member] = /^(\w+)\[(.*)\]$/s.exec(written) ?? [];
    const shape = shapeOf(schema.shape[key]);
    const earlier = query.get(key);
    if (shape === "list") {
      query.set(key, [...((earlier as string[] | undefined) ?? []), ...text.split(",")]);
    } else if (shape === "map") {
      if (!member) throw invalid(key, `is a map; write each entry as ${key}[name]=value`);
      query.set(key, { ...(earlier as object | undefined), [member]: text });
    } else if (query.has(written) && Object.hasOwn(schema.shape, written)) {
      throw invalid(key, "is given twice; it takes one value");
    } else {
      query.set(written, scalar(shape, text));
    }
  }
  return Object.fromEntries(query);
}

function scalar(shape: Shape, text: string): unknown {
  // An offset's "+" that was not encoded arrives as a space.
  if (shape === "instant") return text.replace(/(?<=:\d\d(?:\.\d+)?) (?=\d\d:?\d\d$)/, "+");
  if (shape === "boolean") return TRUTHS.get(text.toLowerCase()) ?? text;
  return shape === "number" && /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text;
}
