// Every route that changes something is an `action`, which gives it three things.
//
// - It acts once. Each form names the showing of its page, and the first copy of a post to arrive
//   claims that in the database. So a double click or a reload does nothing, even without scripts.
// - It ends on the page where it began: `back(fallback)` is that page, with its filters and cursor.
// - A refusal of a button is said on that page. That of a typed form goes beside its field
//   (submit.ts), or else to the error page, which keeps what was typed (unsent-form.tsx).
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

/** The status of an action that has acted, and must itself show something that no address may hold. */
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
    // Only an action that has acted ends in one of these.
    if (response?.status !== 303 && response?.status !== CREATED) await releaseForm(scope, digest);
  }
}
