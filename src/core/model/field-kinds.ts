// What an entry in the list of a schedule's fields says, and the common kinds of entry.
import { z } from "zod";
import { parseInstant, toIso } from "../timing/instant.js";
import * as field from "./fields.js";

export interface ScheduleField {
  /** The values that code, the CLI, the API, the admin and files may give. */
  accepts: z.ZodType;
  /** The kind of its column, whose name is the field's in snake case. */
  column: "text" | "integer" | "number" | "boolean" | "iso" | "json" | "labels";
  /** What is stored when the field is left out, or given as null. */
  blank: string | number | boolean | null;
  /** The field in a `Schedule`, and in the API's answers. */
  shown: z.ZodType;
  /** Turns an accepted value into the stored one, where they differ. Its parameter types the input. */
  store?(value: never, key: string): string | null;
  /** Turns stored text back into input. Plain SQL may have written any text. */
  restore?(text: string, key: string): unknown;
  /** After plain SQL changes it, the next run is counted from that moment. Implied for a timing's own fields. */
  replans?: boolean;
  /** The migration that added its column. The fields of the first release have none. */
  addedIn?: number;
  /** Gives it a place in the form and a line in `schedule show`. A policy also gets a flag. */
  offer?: FieldOffer;
}

export interface FieldOffer {
  group: "timing" | "policies";
  /** In the form. */
  label: string;
  hint?: string;
  placeholder?: string;
  /** For a choice: each value, with its words. "" stands for the default. */
  options?: Readonly<Record<string, string>>;
  /** In the command's help for a policy, where `value` is what follows the flag: "<duration>". */
  help?: string;
  value?: string;
}

export const textField = (schema: z.ZodType<string>) => ({
  accepts: schema.nullish(),
  column: "text" as const,
  blank: null as string | null,
  shown: z.string().nullable(),
});

export const choiceField = <const Word extends string>(words: readonly Word[]) => ({
  accepts: z.enum(words).nullish(),
  column: "text" as const,
  blank: null as Word | null,
  shown: z.enum(words).nullable(),
});

export const integerField = (schema: z.ZodType<number>) => ({
  accepts: schema.nullish(),
  column: "integer" as const,
  blank: null as number | null,
  shown: z.int().nullable(),
});

export const numberField = () => ({
  accepts: z.number().nullish(),
  column: "number" as const,
  blank: null as number | null,
  shown: z.number().nullable(),
});

export const booleanField = (blank: boolean) => ({
  accepts: z.boolean().nullish(),
  column: "boolean" as const,
  blank,
  shown: z.boolean(),
});

/** Text stays as it was written until the schedule's zone is known: see `fixInstants`. */
export const instantField = () => ({
  accepts: field.instant.nullish(),
  column: "iso" as const,
  blank: null as string | null,
  shown: z.date().nullable(),
  store: (value: Date | string, key: string) =>
    value instanceof Date ? toIso(parseInstant(value, "UTC", key)) : value,
});
