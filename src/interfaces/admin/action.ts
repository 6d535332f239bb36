// Every route that changes something is an `action`, which gives it three things.
//
// - It acts once. Each rendering of a page puts a random id (`showing`) in its forms, and the first
//   copy of a post is recorded in the database. So a second click or a reload does nothing.
// - It ends on the page where it began: `back(fallback)` is that page, with its filters and cursor.
// - It shows its errors. A button's error appears on that page. A typed form's error goes beside
//   its field (submit.ts), or else to the error page, which keeps the typing (unsent-form.tsx).
//
// The handler ends with `view.redirect(path, report)`, where the report is made from the
// operation's answer (app/reports.ts). If it would do something unexpected, it first asks
// (question.ts).
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { capitalize } from "../../core/timing/words.js";
import { claimForm, releaseForm } from "../../operations/access/once.js";
import { secretDigest } from "../../operations/access/secret.js";
import { fallsShort } from "../app/reports.js";
import { BACK_FIELD, isOwnPath, SHOWING_FIELD } from "./links.js";
import { isUserError, postedForm } from "./posted-form.js";
import { type PageRequest, page, type View } from "./view.js";

/** The status of an action that succeeded but cannot redirect, because its answer holds a secret. */
export const CREATED = 201;

export interface Posting {
  c: PageRequest;
  posted: URLSearchParams;
  /** The page that the button was on. */
  back(fallback: string): string;
}

export function action(handler: (view: View, posting: Posting) => Promise<Response>) {
  return page(async (view, c) => {
    const posted = await postedForm(c);
    const given = posted.get(BACK_FIELD);
    const origin = isOwnPath(given) ? given : undefined;
    const digest = posted.has(SHOWING_FIELD) ? secretDigest(`${c.req.url}\n${posted}`) : undefined;
    try {
      const handle = () => handler(view, { c, posted, back: (fallback) => origin ?? fallback });
      return await (digest ? once(view, digest, handle) : handle());
    } catch (error) {
      if (!origin || !isUserError(error)) throw error;
      return view.redirect(origin, fallsShort(`${capitalize(error.message)}.`));
    }
  });
}

async function once({ scope }: View, digest: string, handle: () => Promise<Response>) {
  if (!(await claimForm(scope, digest)))
    throw new TidebeatError("conflict", "that was sent twice, and the second was ignored");
  let response: Response | undefined;
  try {
    response = await handle();
    return response;
  } finally {
    // Any other status leaves the form free to be sent again.
    if (response?.status !== 303 && response?.status !== CREATED) await releaseForm(scope, digest);
  }
}
