// What json.ts does to a value, as types. Inputs and results travel as JSON, so these keep a task's
// types from promising what would be refused, or would arrive as something else.
import type { RawJson } from "./json.js";

type Scalar = string | number | boolean | null;
type AnyFunction = (...parameters: never[]) => unknown;
type Unwritable =
  | bigint
  | symbol
  | ReadonlyMap<unknown, unknown>
  | ReadonlySet<unknown>
  | RegExp
  | ArrayBuffer
  | (ArrayBufferView & { toJSON?: undefined });
type Converted<Json = unknown> = { toJSON(): Json };

/** Stands for an `undefined` in a list, which cannot be left out as a field can. */
type Hole = { "~hole": true };

/** The kinds of value in `T` that JSON changes or refuses. The depth ends recursive types. */
type Oddities<T, Depth extends 0[] = []> = unknown extends T
  ? never
  : Depth["length"] extends 6
    ? never
    : T extends Scalar | undefined
      ? never
      : T extends RawJson | Converted | Unwritable | AnyFunction
        ? T
        : T extends readonly (infer Item)[]
          ? Oddities<Item, [...Depth, 0]> | HoleIn<Item>
          : T extends object
            ? { [Key in keyof T]-?: Oddities<T[Key], [...Depth, 0]> }[keyof T]
            : never;

type HoleIn<Item> = unknown extends Item ? never : undefined extends Item ? Hole : never;

/** No value has this type. The compiler's error shows the reason. */
export type NotJson<Reason extends string> = { "~notJson": Reason };

/** What may be passed for an input of type `T`: the values that arrive as a `T`. */
export type JsonInput<T> = [Oddities<T>] extends [never] ? T : T & Arriving<T>;

type Arriving<T, Whole = T> = unknown extends T
  ? T
  : T extends Scalar | undefined | RawJson
    ? T
    : T extends Converted<infer Json>
      ? Json extends Whole
        ? T
        : NotJson<"this would arrive as text; take a string, or use z.coerce.date() for a Date">
      : T extends Unwritable | AnyFunction
        ? NotJson<"JSON cannot hold this; take plain data">
        : T extends readonly unknown[]
          ? { [Index in keyof T]: Exclude<Arriving<T[Index]>, undefined> }
          : { [Key in keyof T]: Arriving<T[Key]> };

/** What is kept of a result that cannot be JSON. */
export type ForcedJson = { value: string; forced_json: true };

/** What is read back of a result of type `T`. */
export type JsonResult<T> = unknown extends T
  ? T
  : [Oddities<T>] extends [never]
    ? OrNull<T>
    : OrNull<Stored<T>> | ([Extract<Oddities<T>, Unwritable>] extends [never] ? never : ForcedJson);

// biome-ignore lint/suspicious/noConfusingVoidType: a handler that returns nothing has this type.
type OrNull<T> = T extends undefined | void ? null : T;

type Stored<T> = unknown extends T
  ? T
  : T extends Scalar | undefined
    ? T
    : T extends RawJson
      ? unknown
      : T extends Converted<infer Json>
        ? Json
        : T extends Unwritable | AnyFunction
          ? never
          : T extends readonly unknown[]
            ? { [Index in keyof T]: OrNull<Stored<T[Index]>> }
            : {
                [Key in keyof T as T[Key] extends AnyFunction ? Untyped<T, Key> : Key]: Stored<
                  T[Key]
                >;
              };

/** Methods are not stored. A field of type `any` looks like one, and is. */
type Untyped<T, Key extends keyof T> = unknown extends T[Key] ? Key : never;
