import type { PropsWithChildren } from "hono/jsx";
import { useView } from "../view.js";
import { Hidden, Post } from "./buttons.js";
import { type Section, Shell } from "./shell.js";

const CONFIRMED = "confirmed";

export const isConfirmed = (form: URLSearchParams) => form.has(CONFIRMED);

interface ConfirmProps {
  section: Section;
  question: string;
  /** The button's words. */
  answer: string;
  destructive?: boolean;
  to: string;
  back: string;
  /** What is to be posted again. */
  fields?: [string, string][];
}

export function Confirm(props: PropsWithChildren<ConfirmProps>) {
  const { href } = useView();
  return (
    <Shell section={props.section} title={props.question} narrow>
      <Post to={props.to} class="card padded stack">
        {props.children}
        <Hidden values={[...(props.fields ?? []), [CONFIRMED, "yes"]]} />
        <div class="actions">
          <button type="submit" class={props.destructive ? "danger" : "primary"}>
            {props.answer}
          </button>
          <a class="button" href={href(props.back)}>
            Go back
          </a>
        </div>
      </Post>
    </Shell>
  );
}
