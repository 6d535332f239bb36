import { readFileSync } from "node:fs";
import type { ConnectionOptions } from "node:tls";
import { redactUrl } from "../../core/errors/redact-url.js";
import { invalid, messageOf, quote } from "../../core/errors/tidebeat-error.js";

export type TlsOptions = ConnectionOptions;

export interface BrokerAddress {
  kind: "redis" | "amqp";
  host: string;
  port: number;
  /** The path of a unix socket, in place of the host and port. */
  socket: string | undefined;
  username: string | undefined;
  password: string | undefined;
  /** The number of a Redis database, or the name of a virtual host. */
  path: string;
  tls: TlsOptions | undefined;
  /** Set if the host is a Sentinel. The login, database and TLS above are then the master's. */
  sentinel: SentinelOptions | undefined;
  /** The rest of a `;` list, to try in turn. */
  alternates: BrokerAddress[];
  /** The URL without its password. */
  shown: string;
}

interface SentinelOptions {
  masterName?: string | undefined;
  /** For the Sentinels themselves. */
  username?: string | undefined;
  password?: string | undefined;
  isSecure?: boolean | undefined;
}

interface Scheme {
  kind: "redis" | "amqp";
  port: number;
  form?: "secure" | "socket" | "sentinel";
}

const SCHEMES = new Map<string, Scheme>([
  ["redis", { kind: "redis", port: 6379 }],
  ["rediss", { kind: "redis", port: 6379, form: "secure" }],
  ["sentinel", { kind: "redis", port: 26379, form: "sentinel" }],
  ["redis+socket", { kind: "redis", port: 0, form: "socket" }],
  ["socket", { kind: "redis", port: 0, form: "socket" }],
  ["amqp", { kind: "amqp", port: 5672 }],
  ["amqps", { kind: "amqp", port: 5671, form: "secure" }],
  ["pyamqp", { kind: "amqp", port: 5672 }],
]);

/** Takes a URL or only its beginning. */
export const schemeOf = (url: string) =>
  SCHEMES.get(/^([\w+]+):\/\//.exec(url)?.[1]?.toLowerCase() ?? "");

/** Reads a broker's URL, or a `;` list of them, as Celery does. `tls` adds to what a URL says. */
export function parseBrokerUrl(field: string, value: unknown, tls?: TlsOptions): BrokerAddress {
  if (typeof value !== "string") {
    throw invalid(field, `${quote(value)} is not a URL, such as "redis://localhost:6379/0"`);
  }
  // Any other semicolon is part of a password.
  const urls = value.replace(/;\s*$/, "").split(/;\s*(?=[\w+]+:\/\/)/);
  const all = urls.map((url) => parseOne(field, url.trim(), tls));
  const [first, ...alternates] = all as [BrokerAddress, ...BrokerAddress[]];
  const shown = all.map((one) => one.shown).join(";");
  if (all.some(({ kind, sentinel }) => kind !== first.kind || !sentinel !== !first.sentinel)) {
    throw invalid(field, `${quote(shown)} mixes kinds of server; list only one kind`);
  }
  // Channels are named after the database, and we would name them wrongly on one of the servers.
  if (first.kind === "redis" && !first.sentinel && all.some(({ path }) => path !== first.path)) {
    throw invalid(
      field,
      `${quote(shown)} names different databases; give each URL the same number`,
    );
  }
  return { ...first, alternates, shown };
}

function parseOne(field: string, text: string, tls: TlsOptions | undefined): BrokerAddress {
  const refuse = (problem: string) => invalid(field, `${quote(redactUrl(text))} ${problem}`);
  const scheme = schemeOf(text);
  if (!scheme) {
    throw refuse(
      "must begin with redis://, rediss://, sentinel://, redis+socket://, amqp:// or amqps://",
    );
  }
  const { kind, form } = scheme;
  // Python takes a login with no host after it, and the URL standard does not.
  const standard = text.replace(/^([^/]*\/\/[^/]*@)(?=\/|$)/, "$1localhost");
  const url = URL.canParse(standard) ? new URL(standard) : undefined;
  if (!url || `${url.pathname}${url.search}${url.hash}`.includes("@")) {
    throw refuse("is not a valid URL; in a password, write / as %2F, ? as %3F and # as %23");
  }
  const query = url.searchParams;
  const path = decode(url.pathname.slice(1));
  if (form === "socket" && (path === "" || !["", "localhost"].includes(url.hostname))) {
    throw refuse("must have the socket's whole path, as in redis+socket:///run/redis.sock");
  }
  const database = query.get("db") ?? query.get("virtual_host") ?? (form === "socket" ? "" : path);
  if (kind === "redis" && !/^\/?\d*\/?$/.test(database)) {
    throw refuse("must end with the number of a database, such as /0");
  }
  const wantsTls = tls !== undefined || /[?&]ssl_/.test(url.search);
  if (wantsTls && form !== "secure" && form !== "sentinel") {
    throw refuse(`has TLS settings but would not use them; write ${kind}s://`);
  }
  return {
    kind,
    host: url.hostname.replace(/^\[|\]$/g, "") || "localhost",
    port: Number(url.port) || scheme.port,
    socket: form === "socket" ? `/${path}` : undefined,
    username: decode(url.username) || undefined,
    password: decode(url.password) || query.get("password") || undefined,
    path: kind === "redis" ? String(Number(database.replaceAll("/", ""))) : path || "/",
    tls: wantsTls || form === "secure" ? { ...tlsOf(field, query), ...tls } : undefined,
    sentinel:
      form === "sentinel" ? { masterName: query.get("master_name") ?? undefined } : undefined,
    alternates: [],
    shown: redactUrl(text),
  };
}

/** The address at this place of a list, counted from 0. */
export function addressAt(list: BrokerAddress, place: number): BrokerAddress {
  return list.alternates[place - 1] ?? list;
}

/** A `%` that begins no escape stands for itself, as it does in Python. */
function decode(part: string): string {
  return part.replace(/(?:%[0-9a-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll("%", ""), "hex").toString(),
  );
}

function tlsOf(field: string, parameters: URLSearchParams): TlsOptions {
  const tls: TlsOptions = {};
  const files = [
    ["ssl_ca_certs", "ca"],
    ["ssl_certfile", "cert"],
    ["ssl_keyfile", "key"],
  ] as const;
  for (const [parameter, option] of files) {
    const file = parameters.get(parameter);
    if (file === null) continue;
    try {
      tls[option] = readFileSync(file);
    } catch (error) {
      throw invalid(field, `the file in ${parameter} cannot be read: ${messageOf(error)}`);
    }
  }
  if (/^(cert_)?none$/i.test(parameters.get("ssl_cert_reqs") ?? "")) tls.rejectUnauthorized = false;
  return tls;
}
