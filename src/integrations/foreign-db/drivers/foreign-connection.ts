/** Every value arrives as text, so that no driver rounds a number or guesses a zone. */
export type ForeignRow = Record<string, string | null>;
export type ForeignParameter = string | number | boolean | null;

/** One connection to a database that is not ours. */
export interface ForeignConnection {
  begin(): Promise<void>;
  /** Parameters are written `?` in every dialect. */
  query(sql: string, parameters: readonly ForeignParameter[]): Promise<ForeignRow[]>;
  /** Drops the connection at once; the server undoes whatever was left open. */
  destroy(): void;
}

export interface ConnectionSettings {
  writable: boolean;
  timeoutMs: number;
}

export function asText(row: object): ForeignRow {
  return Object.fromEntries(
    Object.entries(row).map(([column, value]) => [column, value === null ? null : String(value)]),
  );
}
