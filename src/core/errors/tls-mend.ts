import { messageOf } from "./tidebeat-error.js";

const UNCHECKED =
  "or use sslmode=require&uselibpqcompat=true to encrypt without the check, as psql does";

const UNKNOWN_AUTHORITY =
  /^(DEPTH_ZERO_SELF_SIGNED_CERT|SELF_SIGNED_CERT_IN_CHAIN|UNABLE_TO_(GET_ISSUER_CERT|VERIFY_LEAF))/;

/** What to do where `pg` fails and psql connects: for `pg`, `prefer` and `require` mean `verify-full`. */
export function tlsMend(error: unknown): string | undefined {
  const code = String(Object(error).code);
  if (UNKNOWN_AUTHORITY.test(code))
    return `add sslrootcert=FILE to the URL, with the certificate of the server's authority, ${UNCHECKED}`;
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID")
    return `use a host name that the certificate lists, ${UNCHECKED}`;
  if (messageOf(error) === "The server does not support SSL connections")
    return "turn TLS on at the server, or put sslmode=disable in the URL: prefer does not fall back";
  return undefined;
}
