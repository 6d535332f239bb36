import pg from "pg";
import type { ConnectionSettings, ForeignConnection } from "./foreign-connection.js";

export async function connectPostgres(
  url: URL,
  { writable, timeoutMs }: ConnectionSettings,
): Promise<ForeignConnection> {
  const client = new pg.Client({
    connectionString: url.href.replace(/^[^:]+:/, "postgres:"),
    connectionTimeoutMillis: timeoutMs,
    keepAlive: true,
    fallback_application_name: "tidebeat",
    types: { getTypeParser: () => (text: string) => text },
  });
  // An idle connection that breaks fails its next query, which is where it is dealt with.
  client.on("error", () => {});
  await client.connect();

  // Settings are per transaction, so that they are safe behind a pooler such as PgBouncer.
  const schema = url.searchParams.get("schema");
  const begin = [
    writable ? "BEGIN" : "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
    "SET LOCAL TIME ZONE 'UTC'",
    "SET LOCAL DateStyle = ISO",
    `SET LOCAL statement_timeout = ${Math.ceil(timeoutMs)}`,
    ...(schema ? [`SET LOCAL search_path = ${client.escapeIdentifier(schema)}`] : []),
  ].join("; ");

  return {
    async begin() {
      await client.query(begin);
    },
    async query(sql, parameters) {
      let count = 0;
      const numbered = parameters.length ? sql.replace(/\?/g, () => `$${++count}`) : sql;
      return (await client.query(numbered, [...parameters])).rows;
    },
    destroy() {
      client.end().catch(() => {});
    },
  };
}
