export type Parameter = string | number | null;

/** A piece of SQL. Its values are only ever sent as parameters. */
export class Sql {
  readonly strings: readonly string[];
  readonly values: readonly (Sql | Parameter)[];

  constructor(strings: readonly string[], values: readonly (Sql | Parameter)[]) {
    this.strings = strings;
    this.values = values;
  }
}

export function sql(strings: TemplateStringsArray, ...values: (Sql | Parameter)[]): Sql {
  return new Sql(strings, values);
}

/** For text of our own, such as a column's name; never for a user's. */
export function raw(text: string): Sql {
  return new Sql([text], []);
}

export const NOTHING = raw("");

/** Marks a statement that is sent all the time, and whose plan depends on no value or statistics. */
export const REPEATED = raw("");

/** Marks a statement whose rows are wanted as lists of values. Not in a caller's transaction. */
export const AS_LISTS = raw("");

export function join(parts: readonly Sql[], separator = ", "): Sql {
  if (parts.length === 0) return NOTHING;
  return new Sql(["", ...parts.slice(1).map(() => separator), ""], parts);
}

/** The conditions that are given, joined by AND. */
export function allOf(conditions: readonly (Sql | false | null | undefined)[]): Sql {
  const given = conditions.filter((condition) => condition instanceof Sql);
  return given.length > 0 ? join(given, " AND ") : raw("true");
}

export interface Statement {
  text: string;
  parameters: Parameter[];
  repeated?: boolean;
  lists?: boolean;
}

export function render(root: Sql, placeholder: (position: number) => string): Statement {
  const statement: Statement = { text: "", parameters: [], repeated: false, lists: false };
  const append = ({ strings, values }: Sql) => {
    for (let index = 0; index < strings.length; index++) {
      statement.text += strings[index];
      const value = values[index];
      if (value === REPEATED) statement.repeated = true;
      else if (value === AS_LISTS) statement.lists = true;
      else if (value instanceof Sql) append(value);
      else if (index < values.length) {
        statement.text += placeholder(statement.parameters.push(value ?? null));
      }
    }
  };
  append(root);
  return statement;
}
