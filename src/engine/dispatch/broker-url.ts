import { readFileSync } from "node:fs";
import type { ConnectionOptions } from "node:tls";
import { redactUrl } from "../../core/errors/redact-url.js";
import { invalid, messageOf, quote } from "../../core/errors/tidebeat-error.js";

export type TlsOptions = ConnectionOptions;

export interface BrokerAddress {
  kind: "redis" | "amqp";
  host: string;
  port: number;
  username: string | undefined;
  password: string | undefined;
  /** The number of a Redis database, or the name of a virtual host. */
  path: string;
  tls: TlsOptions | undefined;
  /** The URL without its password. */
  shown: string;
}

const SCHEMES = new Map<string, { kind: "redis" | "amqp"; port: number; secure: boolean }>([
  ["redis", { kind: "redis", port: 6379, secure: false }],
  ["rediss", { kind: "redis", port: 6379, secure: true }],
  ["amqp", { kind: "amqp", port: 5672, secure: false }],
  ["amqps", { kind: "amqp", port: 5671, secure: true }],
  ["pyamqp", { kind: "amqp", port: 5672, secure: false }],
]);

/** Reads a broker's URL as Celery does. `tls` adds to what the URL says. */
export function parseBrokerUrl(field: string, value: unknown, tls?: TlsOptions): BrokerAddress {
  if (typeof value !== "string") {
    throw invalid(field, `${quote(value)} is not a URL, such as "redis://localhost:6379/0"`);
  }
  const text = value.trim();
  const refuse = (problem: string) => invalid(field, `${quote(redactUrl(text))} ${problem}`);
  const scheme = SCHEMES.get(/^(\w+):\/\//.exec(text)?.[1]?.toLowerCase() ?? "");
  if (!scheme) throw refuse("must begin with redis://, rediss://, amqp:// or amqps://");
  if (/;\s*\w+:\/\//.test(text)) throw refuse("lists several brokers; give one");
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || `${url.pathname}${url.search}${url.hash}`.includes("@")) {
    throw refuse("is not a valid URL; in a password, write / as %2F, ? as %3F and # as %23");
  }
  const path = decode(url.pathname.slice(1));
  if (scheme.kind === "redis" && !/^\d*\/?$/.test(path)) {
    throw refuse("must end with the number of a database, such as /0");
  }
  if (!scheme.secure && (tls || /[?&]ssl_/.test(url.search))) {
    throw refuse(`has TLS settings but would not use them; write ${scheme.kind}s://`);
  }
  return {
    kind: scheme.kind,
    host: url.hostname.replace(/^\[|\]$/g, "") || "localhost",
    port: Number(url.port) || scheme.port,
    username: decode(url.username) || undefined,
    password: decode(url.password) || url.searchParams.get("password") || undefined,
    path: scheme.kind === "redis" ? String(Number.parseInt(path, 10) || 0) : path || "/",
    tls: scheme.secure ? { ...tlsOf(field, url.searchParams), ...tls } : undefined,
    shown: redactUrl(text),
  };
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
