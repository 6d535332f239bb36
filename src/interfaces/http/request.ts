// What the gate has found out about a request by the time that a route sees it.
import type { MiddlewareHandler } from "hono";
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { type AccessRole, hasRole, type Principal } from "../../operations/access/role.js";
import type { Scope } from "../../operations/scope/scope.js";

export interface Caller extends Principal {
  /** A bearer key, a session's cookie, or the login of the application that embeds Tidebeat. */
  via: "key" | "session" | "application";
}

export interface Env {
  Variables: {
    /** Not set on the open paths, nor on the page that refuses a stranger. */
    principal: Caller;
    /** Confined to the principal's tenant, or the host name's. Set along with `principal`. */
    scope: Scope;
    /** "" or a path such as "/jobs". Routes never see it, and every link starts with it. */
    basePath: string;
    /** A form sends it as the field CSRF_FIELD, and a script as the header CSRF_HEADER. */
    csrfToken: string;
  };
}

export const CSRF_FIELD = "csrf";
export const CSRF_HEADER = "x-csrf-token";

export interface SignInProps {
  /** Why the last try failed. */
  problem?: string | undefined;
  /** A one-time link's token, to be confirmed with a button. Without it, the page asks for a key. */
  token?: string | undefined;
  /** Where to go afterwards, below the base path. */
  next?: string | undefined;
}

export interface ErrorProps {
  status: number;
  title: string;
  /** Safe to show: never a stack, or a database's own words. */
  message: string;
}

export function requireRole(role: AccessRole): MiddlewareHandler<Env> {
  return (c, next) => {
    const { principal } = c.var;
    if (hasRole(principal, role)) return next();
    const message = `this needs the role ${role}, and yours is ${principal.role}`;
    throw new TidebeatError("forbidden", message);
  };
}
