import { loadMysql } from "../../../core/loading/peers.js";
import { asText, type ConnectionSettings, type ForeignConnection } from "./foreign-connection.js";

export async function connectMysql(
  url: URL,
  { writable, timeoutMs }: ConnectionSettings,
): Promise<ForeignConnection> {
  const mysql = await loadMysql();
  const socketPath = url.searchParams.get("unix_socket") ?? url.searchParams.get("socketPath");
  const connection = await mysql.createConnection({
    host: url.hostname.replace(/^\[|\]$/g, "") || "localhost",
    port: Number(url.port || 3306),
    user: decodeURIComponent(url.username),
    password: decodeURIComponent(url.password),
    database: decodeURIComponent(url.pathname.slice(1)),
    ...(socketPath ? { socketPath } : {}),
    ...(await tlsOptions(url.searchParams)),
    charset: "utf8mb4",
    connectTimeout: timeoutMs,
    dateStrings: true,
    jsonStrings: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    // The server's limit on prepared statements is shared with the application.
    maxPreparedStatements: 32,
  });
  connection.on("error", () => {});

  return {
    async begin() {
      await connection.query("SET time_zone = '+00:00'");
      await connection.query(
        writable ? "START TRANSACTION" : "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY",
      );
    },
    async query(sql, parameters) {
      // Prepared, as escaping on our side would depend on the server's `sql_mode`.
      const [rows] = parameters.length
        ? await connection.execute(sql, [...parameters])
        : await connection.query(sql);
      return Array.isArray(rows) ? rows.map(asText) : [];
    },
    destroy() {
      connection.destroy();
    },
  };
}

/** `ssl-mode` and `ssl-ca`, as MySQL's own clients read them. */
async function tlsOptions(parameters: URLSearchParams) {
  const read = (name: string) => parameters.get(`ssl-${name}`) ?? parameters.get(`ssl_${name}`);
  const caFile = read("ca");
  const mode = (read("mode") ?? (caFile ? "VERIFY_CA" : "DISABLED")).toUpperCase();
  if (mode === "DISABLED") return {};
  const { readFile } = await import("node:fs/promises");
  return {
    ssl: {
      rejectUnauthorized: mode !== "REQUIRED" && mode !== "PREFERRED",
      verifyIdentity: mode === "VERIFY_IDENTITY",
      ...(caFile ? { ca: await readFile(caFile, "utf8") } : {}),
    },
  };
}
