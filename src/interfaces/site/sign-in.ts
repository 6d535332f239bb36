import { type Context, Hono } from "hono";
import {
  beginSession,
  endSession,
  holderOfKey,
  holderOfSession,
  isLiveLink,
  redeemLink,
} from "../../operations/access/sessions.js";
import type { Scope } from "../../operations/scope/scope.js";
import { isOwnPath } from "../admin/links.js";
import { signInPage } from "../admin/routes.js";
import { limitBody } from "../http/body-limit.js";
import {
  forgetSession,
  formOf,
  keepSession,
  requireSameOrigin,
  sessionToken,
} from "../http/browser.js";
import { tenantInView } from "../http/gate.js";
import type { Env, SignInProps } from "../http/request.js";

const FORM_BYTES = 16_384;
const LINK_SPENT =
  "This link has been used, or has expired. Sign in with a key: tidebeat key create makes one.";

export function askToSignIn(c: Context<Env>, props: SignInProps): Response {
  const { body, headers } = signInPage(c, props);
  return new Response(body, { status: 401, headers });
}

const ownPath = (next: string | undefined) => (isOwnPath(next) ? next : "/");

export function signInRoutes(root: Scope): Hono<Env> {
  const routes = new Hono<Env>();

  // A GET leaves the link unspent, as terminals and chat programs fetch what they show.
  routes.get("/sign-in", async (c) => {
    const { token } = c.req.query();
    const next = ownPath(c.req.query("next"));
    if (token === undefined) return signInPage(c, { next });
    if (await isLiveLink(root, token)) return signInPage(c, { token, next });
    const session = sessionToken(c);
    if (session && (await holderOfSession(root, session))) return c.redirect(c.var.basePath + next);
    return askToSignIn(c, { problem: LINK_SPENT, next });
  });

  routes.post("/sign-in", limitBody(FORM_BYTES), async (c) => {
    requireSameOrigin(c);
    const form = await formOf(c);
    const next = ownPath(form.next);
    const session = form.token ? await redeemLink(root, form.token) : await withKey(c, form.key);
    if (!session) {
      const problem = form.token ? LINK_SPENT : "This key is unknown, or has been revoked.";
      return askToSignIn(c, { problem, next });
    }
    const replaced = sessionToken(c);
    if (replaced) await endSession(root, replaced);
    keepSession(c, session);
    return c.redirect(c.var.basePath + next, 303);
  });

  async function withKey(c: Context<Env>, key = "") {
    const holder = await holderOfKey(root, key.trim());
    if (!holder) return undefined;
    await tenantInView(c, root, holder.principal);
    return beginSession(root, holder);
  }

  return routes;
}

/** Goes behind the gate. */
export function signOutRoutes(root: Scope): Hono<Env> {
  return new Hono<Env>().post("/sign-out", async (c) => {
    const session = sessionToken(c);
    if (session) await endSession(root, session);
    forgetSession(c);
    return c.redirect(`${c.var.basePath}/sign-in`, 303);
  });
}
