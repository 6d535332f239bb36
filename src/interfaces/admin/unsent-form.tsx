// Keeps what was typed when a form is refused outside its own page: the sign-in has expired, the
// database is unreachable, or the record is gone. The error page shows what was sent, and can send
// it again. Only a form from one of our own pages is kept, so that another site cannot use this
// page to offer the user a forged form.
import { capitalize } from "../../core/timing/words.js";
import { limitBody } from "../http/body-limit.js";
import { isOwnFormPost } from "../http/browser.js";
import { CSRF_FIELD, type ErrorProps } from "../http/request.js";
import { respond } from "./document.js";
import { Solo } from "./gate-pages.js";
import { BACK_FIELD, isOwnPath, SHOWING_FIELD } from "./links.js";
import { Hidden } from "./parts/buttons.js";
import { postedForm } from "./posted-form.js";
import { CONFIRMED } from "./question.js";
import type { PageRequest } from "./view.js";

/** The most that is read from someone who is not signed in. */
const STRANGERS_BYTES = 1024 * 1024;

const NOT_TYPED = [CSRF_FIELD, CONFIRMED, "opened", "version"];

export async function unsentForm(c: PageRequest): Promise<URLSearchParams | undefined> {
  if (!isOwnFormPost(c) || c.req.path.startsWith("/sign-")) return undefined;
  try {
    // The gate has read the body of anyone whom it has let in.
    if (!c.var.principal) await limitBody(STRANGERS_BYTES)(c, async () => {});
    return await postedForm(c);
  } catch {
    return undefined;
  }
}

export function unsentFormPage(c: PageRequest, error: ErrorProps, form: URLSearchParams): Response {
  const { basePath, csrfToken } = c.var;
  const lapsed = error.status === 401;
  const signedInAnew =
    csrfToken !== undefined && csrfToken !== form.get(CSRF_FIELD) && error.status === 403;
  const [title, message] = lapsed
    ? [
        "Your sign-in has expired",
        "Nothing was changed. Sign in, come back to this tab, and send it again.",
      ]
    : signedInAnew
      ? [
          "You have signed in again",
          "Nothing has been changed yet. Check what you sent, and send it again.",
        ]
      : [error.title, `${capitalize(error.message)}.`];
  // The user resends this form on purpose, so the guard against a double click must not apply.
  form.delete(SHOWING_FIELD);
  if (csrfToken) form.set(CSRF_FIELD, csrfToken);
  const typed = [...form].filter(([name, value]) => value !== "" && !NOT_TYPED.includes(name));
  const back = form.get(BACK_FIELD);
  const page = (
    <Solo title={title} basePath={basePath}>
      <p role="alert">{message}</p>
      <form
        class="actions"
        method="post"
        action={basePath + c.req.path + new URL(c.req.url).search}
        data-answers
      >
        <Hidden values={[...form]} />
        {lapsed && (
          <a class="button primary" href={`${basePath}/`} target="_blank" rel="noopener">
            Sign in, in a new tab
          </a>
        )}
        <button type="submit" class={signedInAnew ? "primary" : undefined}>
          Send it again
        </button>
        {!lapsed && (
          <a class="button" href={basePath + (isOwnPath(back) ? back : "/")}>
            Leave it
          </a>
        )}
      </form>
      {back === null && typed.length > 0 && (
        <section>
          <h2>What you sent</h2>
          <pre tabindex={0}>{typed.map(([name, value]) => `${name}: ${value}`).join("\n")}</pre>
        </section>
      )}
    </Solo>
  );
  return respond(c, page, error.status);
}
