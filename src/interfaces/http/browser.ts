// What keeps a signed-in browser from being used by another site.
import type { Context, MiddlewareHandler } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { sameSecret } from "../../operations/access/secret.js";
import { LIFETIMES } from "../../operations/access/sessions.js";
import { CSRF_FIELD, CSRF_HEADER, type Env } from "./request.js";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "font-src 'self'",
  "connect-src 'self'",
  "form-action 'self'",
  "frame-ancestors 'self'",
  "base-uri 'none'",
].join("; ");

export const protectiveHeaders: MiddlewareHandler = async (c, next) => {
  await next();
  c.header("content-security-policy", POLICY);
  c.header("x-content-type-options", "nosniff");
  c.header("referrer-policy", "same-origin");
  if (!c.res.headers.has("cache-control")) c.header("cache-control", "no-store");
};

export function onlyReads(c: Context): boolean {
  return c.req.method === "GET" || c.req.method === "HEAD";
}

/** The host that the request came to, and the one that a proxy says it was sent to. */
function hostsOf(c: Context): string[] {
  const forwarded = c.req.header("x-forwarded-host")?.split(",")[0]?.trim().toLowerCase();
  return [new URL(c.req.url).host, ...(forwarded ? [forwarded] : [])];
}

/** The same, as a tenant's `hosts` would list them. */
export function hostNamesOf(c: Context): string[] {
  return hostsOf(c).map((host) => host.replace(/\.?(:\d+)?$/, ""));
}

/** A browser says where a request comes from. If it does not, the form token decides. */
export function requireSameOrigin(c: Context): void {
  if (isSameOrigin(c) === false)
    throw new TidebeatError("forbidden", "a request from another site cannot make changes");
}

function isSameOrigin(c: Context): boolean | undefined {
  const [site, origin] = [c.req.header("sec-fetch-site"), c.req.header("origin")];
  if (site) return site === "same-origin" || site === "none";
  return origin ? URL.canParse(origin) && hostsOf(c).includes(new URL(origin).host) : undefined;
}

const FORM_TYPES = /^(application\/x-www-form-urlencoded|multipart\/form-data)/;

/** Whether the browser says that one of our own pages sent this form. */
export function isOwnFormPost(c: Context): boolean {
  const isForm = FORM_TYPES.test(c.req.header("content-type") ?? "");
  return c.req.method === "POST" && isForm && isSameOrigin(c) === true;
}

export async function formOf(c: Context): Promise<Record<string, string | undefined>> {
  const fields = await c.req.parseBody().catch(() => ({}));
  return Object.fromEntries(
    Object.entries(fields).filter(
      (field): field is [string, string] => typeof field[1] === "string",
    ),
  );
}

export async function requireFormToken(c: Context<Env>): Promise<void> {
  const given = c.req.header(CSRF_HEADER) ?? (await formOf(c))[CSRF_FIELD];
  if (given && sameSecret(given, c.var.csrfToken)) return;
  const message = "the form's token is missing or out of date; reload the page and try again";
  throw new TidebeatError("forbidden", message, { field: CSRF_FIELD });
}

// Cookies do not tell ports apart, and two instances on one machine must not sign each other out.
function cookieName(c: Context): string {
  const { port } = new URL(c.req.url);
  return port ? `tidebeat_session_${port}` : "tidebeat_session";
}

function cookieOptions(c: Context<Env>) {
  const secure = [c.req.url, c.req.header("x-forwarded-proto"), c.req.header("origin")].some(
    (sign) => sign?.startsWith("https"),
  );
  return { path: c.var.basePath || "/", httpOnly: true, sameSite: "Lax", secure } as const;
}

export function sessionToken(c: Context): string | undefined {
  return getCookie(c, cookieName(c));
}

export function keepSession(c: Context<Env>, token: string): void {
  setCookie(c, cookieName(c), token, { ...cookieOptions(c), maxAge: LIFETIMES.session / 1000 });
}

export function forgetSession(c: Context<Env>): void {
  deleteCookie(c, cookieName(c), cookieOptions(c));
}
