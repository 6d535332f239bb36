// How a question (question.ts) is shown.
import { CSRF_FIELD } from "../../http/request.js";
import type { Posting } from "../action.js";
import { BACK_FIELD, SHOWING_FIELD, withQuery } from "../links.js";
import { type ActionQuestion, answerTo, CONFIRMED } from "../question.js";
import { useView, type View } from "../view.js";
import { Hidden, Post } from "./buttons.js";
import { type Section, Shell } from "./shell.js";

export function Effects({ question }: { question: ActionQuestion }) {
  const { words } = useView();
  return (
    <>
      {question.again && (
        <p>
          <strong>Nothing was done, as this has changed since you were asked.</strong>
        </p>
      )}
      <ul class="bullets">{question.effects.map((text) => text && <li>{words(text)}</li>)}</ul>
    </>
  );
}

export function AnswerButton(props: {
  question: ActionQuestion;
  form?: string;
  to?: string | undefined;
}) {
  const { question, form, to } = props;
  return (
    <button
      type="submit"
      name={CONFIRMED}
      value={answerTo(question)}
      form={form}
      formaction={to && useView().href(to)}
      class={question.destructive ? "danger" : "primary"}
    >
      {question.answer}
    </button>
  );
}

/** A page of its own, which posts the same fields again, and any that are `added`. */
export function ask(
  view: View,
  { c, posted, back }: Posting,
  section: Section,
  question: ActionQuestion,
  added: Record<string, string> = {},
): Response {
  const own = [CSRF_FIELD, SHOWING_FIELD, BACK_FIELD, CONFIRMED];
  const fields = [...posted].filter(([name]) => !own.includes(name));
  const origin = back(section === "Overview" ? "/" : `/${section.toLowerCase()}`);
  return view.render(
    <Shell section={section} title={question.title} narrow>
      <Post to={withQuery(c.req.path, c.req.query())} back={origin} class="card padded stack">
        <Effects question={question} />
        <Hidden values={[...fields, ...Object.entries(added)]} />
        <div class="actions">
          <AnswerButton question={question} />
          <a class="button" href={view.href(origin)}>
            Go back
          </a>
        </div>
      </Post>
    </Shell>,
  );
}
