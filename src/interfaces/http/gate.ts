// Every request but the few open ones passes here: who is asking, and what may they see?
import type { Context, MiddlewareHandler } from "hono";
import { messageOf, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { LIMITS } from "../../core/model/limits.js";
import { readSharedValue } from "../../core/store/queries/shared-values.js";
import { findTenantFacts } from "../../core/store/queries/tenants.js";
import { KEY_PREFIX } from "../../operations/access/keys.js";
import type { Principal } from "../../operations/access/role.js";
import { secretDigest } from "../../operations/access/secret.js";
import { holderOfKey, holderOfSession } from "../../operations/access/sessions.js";
import type { Scope } from "../../operations/scope/scope.js";
import { limitBody } from "./body-limit.js";
import {
  hostNamesOf,
  isOwnFormPost,
  onlyReads,
  requireFormToken,
  requireSameOrigin,
  sessionToken,
} from "./browser.js";
import { type HandlerOptions, userSchema } from "./options.js";
import { HttpError } from "./problem.js";
import type { Caller, Env } from "./request.js";

type Authenticate = HandlerOptions["authenticate"];

interface Identity {
  caller: Caller;
  csrfToken: string;
}

/** Whether the caller is a program. Programs get errors as JSON, and people get a page. */
export function isForPrograms(c: Context): boolean {
  return /^\/(api(\/|$)|metrics$|healthz$)/.test(c.req.path);
}

export function gate(root: Scope, authenticate: Authenticate): MiddlewareHandler<Env>[] {
  const admit: MiddlewareHandler<Env> = async (c, next) => {
    const identity = await identify(c, root, authenticate);
    if (identity instanceof Response) return identity;
    const { caller, csrfToken } = identity;
    const tenant = await tenantInView(c, root, caller);
    const door = isForPrograms(c) ? "api" : "admin";
    const restricted = caller.tenant !== null;
    c.set("scope", root.seenAs({ tenant, restricted, actor: caller.name, door }));
    c.set("principal", caller);
    c.set("csrfToken", csrfToken);
    return next();
  };
  return [admit, limitBody(LIMITS.bodyBytes), refuseForgeries];
}

const refuseForgeries: MiddlewareHandler<Env> = async (c, next) => {
  const { via } = c.var.principal;
  if (onlyReads(c) || via === "key") return next();
  requireSameOrigin(c);
  // No form can send these, so the application's own API clients need no token.
  const scripted = bearerOf(c) || /^application\/json\b/i.test(c.req.header("content-type") ?? "");
  if (!(via === "application" && isForPrograms(c) && scripted)) await requireFormToken(c);
  return next();
};

function bearerOf(c: Context): string | undefined {
  return /^Bearer +(\S+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
}

async function identify(
  c: Context<Env>,
  root: Scope,
  authenticate: Authenticate,
): Promise<Identity | Response> {
  const bearer = bearerOf(c);
  if (bearer?.startsWith(KEY_PREFIX)) {
    const holder = await holderOfKey(root, bearer);
    if (!holder) throw new HttpError("unauthorized", "this key is unknown, or has been revoked");
    return { caller: { ...holder.principal, via: "key" }, csrfToken: "" };
  }
  if (authenticate) return askApplication(c, root, authenticate);
  const token = sessionToken(c);
  const holder = token && (await holderOfSession(root, token));
  if (!holder) {
    const advice = `send "Authorization: Bearer ${KEY_PREFIX}…"; tidebeat key create makes one`;
    throw new HttpError("unauthorized", `a key is needed: ${advice}`);
  }
  return {
    caller: { ...holder.principal, via: "session" },
    csrfToken: secretDigest(`form ${token}`),
  };
}

async function askApplication(
  c: Context<Env>,
  root: Scope,
  authenticate: NonNullable<Authenticate>,
): Promise<Identity | Response> {
  const verdict = await authenticate(c.req.raw, (c.env as { context: unknown }).context);
  if (verdict instanceof Response) {
    // A redirect to the login would drop what was typed, and browsers refuse one to another site.
    if (verdict.headers.has("location") && isOwnFormPost(c) && !isForPrograms(c))
      throw new HttpError("unauthorized", "sign in to the application first");
    return verdict;
  }
  if (!verdict) throw new HttpError("unauthorized", "sign in to the application first");
  const principal = readUser(verdict);
  const secret = await root.executor.read(() => readSharedValue("form secret"));
  if (!secret) throw new Error("tidebeat_marks has lost its 'form secret' row");
  const csrfToken = secretDigest(JSON.stringify([principal, secret]));
  return { caller: { ...principal, via: "application" }, csrfToken };
}

/** A fault here is the application's and not the caller's, so it is no TidebeatError. */
function readUser(user: object): Principal {
  try {
    const { name, role, tenant = null } = check(userSchema, user, "the user");
    // `tenant: user.tenantId` with a mistyped field must not make everyone the operator.
    if (tenant === null && "tenant" in user && user.tenant === undefined) {
      throw new Error("tenant: is undefined; give an id, or null for someone who sees all tenants");
    }
    return { name, role, tenant };
  } catch (error) {
    throw new Error(`authenticate gave a bad user: ${messageOf(error)}`);
  }
}

/** A caller can send any host name, so it may only narrow what they see, never widen it. */
export async function tenantInView(c: Context, root: Scope, { tenant }: Principal) {
  for (const name of hostNamesOf(c)) {
    const [owner] = await root.executor.read(() => findTenantFacts({ host: name, limit: 1 }));
    if (!owner) continue;
    if (tenant === null || tenant === owner.id) return owner.id;
    const message = `tenant ${quote(tenant)} cannot be reached on this host name; use its own`;
    throw new TidebeatError("forbidden", message);
  }
  return tenant;
}
