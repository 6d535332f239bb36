// An action that would run, delete or overwrite something unexpected asks first.
//
// The handler works out its `ActionQuestion` afresh on every post. The button that answers it carries a
// digest of what was shown, and counts only while the digest still fits. So if the effects have
// changed meanwhile, the user is asked again. With no effects, there is nothing to ask.
//
//   const question = unanswered(posted, { title: "Delete it?", answer: "Delete", effects });
//   if (question) return ask(view, posting, "Schedules", question);   // parts/asking.tsx
//
// A typed form gives its question to `submitForm`, and it is shown above the fields.
import { secretDigest } from "../../operations/access/secret.js";
import { formatNumber } from "./format.js";

export const CONFIRMED = "confirmed";

const MOST_LISTED = 10;

export interface ActionQuestion {
  title: string;
  /** The button's words. */
  answer: string;
  destructive?: boolean;
  /** A sentence for each. Those that do not apply may be left in as false. */
  effects: (string | false | undefined)[];
  /** What the answer is bound to, in place of the words: for words with a count that keeps moving. */
  boundTo?: unknown;
  /** It was answered, but things have changed since. */
  again?: boolean;
}

export const answerTo = ({ title, effects, boundTo = [title, effects] }: ActionQuestion) =>
  secretDigest(JSON.stringify(boundTo)).slice(0, 24);

/** The question, unless there is nothing to ask or this post answers it. */
export function unanswered(posted: URLSearchParams, question: ActionQuestion | undefined) {
  if (!question?.effects.some(Boolean) || posted.get(CONFIRMED) === answerTo(question))
    return undefined;
  return { ...question, again: posted.has(CONFIRMED) };
}

/** The first few, and how many more of `total` there are. */
export function firstFew(items: readonly string[], total = items.length): string[] {
  const shown = items.slice(0, MOST_LISTED);
  return total > shown.length
    ? [...shown, `and ${formatNumber(total - shown.length)} more`]
    : shown;
}
