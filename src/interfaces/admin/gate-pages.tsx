// The pages that a stranger can be shown. They read nothing from the database.
import type { PropsWithChildren } from "hono/jsx";
import { capitalize } from "../../core/timing/words.js";
import type { ErrorProps, SignInProps } from "../http/request.js";
import { Brand, HtmlDocument, respond } from "./document.js";
import type { PageRequest } from "./view.js";

export function Solo(props: PropsWithChildren<{ title: string; basePath: string }>) {
  return (
    <HtmlDocument title={props.title} basePath={props.basePath}>
      <main class="solo">
        <Brand basePath={props.basePath} />
        <div class="card padded stack">
          <h1>{props.title}</h1>
          {props.children}
        </div>
      </main>
    </HtmlDocument>
  );
}

export function signInPage(c: PageRequest, { problem, token, next }: SignInProps): Response {
  const { basePath } = c.var;
  const page = (
    <Solo title="Sign in" basePath={basePath}>
      {problem && (
        <p class="banner bad" role="alert">
          {capitalize(problem)}
        </p>
      )}
      <form
        class="stack"
        method="post"
        action={`${basePath}/sign-in`}
        data-send-at-once={token && ""}
      >
        {next && <input type="hidden" name="next" value={next} />}
        {token ? (
          <>
            <input type="hidden" name="token" value={token} />
            <p class="muted">This link signs you in. It works once.</p>
          </>
        ) : (
          <div class="field">
            <label for="key">Key</label>
            <input
              id="key"
              name="key"
              type="password"
              autocomplete="current-password"
              required
              autofocus
              aria-describedby="hint"
            />
            <p class="hint" id="hint">
              Make one with <code>tidebeat key create</code>.
            </p>
          </div>
        )}
        <button type="submit" class="primary" autofocus={Boolean(token)}>
          Sign in
        </button>
      </form>
    </Solo>
  );
  return respond(c, page);
}

export function errorPage(c: PageRequest, { status, title, message }: ErrorProps): Response {
  const { basePath } = c.var;
  const page = (
    <Solo title={title} basePath={basePath}>
      <p>{capitalize(message)}</p>
      <div class="actions">
        <button type="button" data-back hidden>
          Go back
        </button>
        <a class="button" href={`${basePath}/`}>
          Overview
        </a>
      </div>
    </Solo>
  );
  return respond(c, page, status);
}
