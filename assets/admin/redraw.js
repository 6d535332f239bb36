// Keeps the parts of a form that depend on its typing up to date: the preview, a task's fields, the
// tenants that match a search. The server draws each. Without this, buttons do the same (redraw.tsx).
import { morph } from "./morph.js";

const form = document.getElementById("typed");
const typing = () => String(new URLSearchParams(new FormData(form)));

async function fetchPage(url, options) {
  const response = await fetch(url, options).catch(() => null);
  if (!response || response.redirected || response.status > 400) return null;
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

function post(url, button, without = () => false) {
  const body = new URLSearchParams([...new FormData(form)].filter(([name]) => !without(name)));
  // It changes nothing, so the server need not guard against a second copy.
  body.delete("showing");
  body.set("redraw", button?.value ?? "");
  return fetchPage(url, { method: "POST", body });
}

/** Calls `draw` after a pause in typing. Its argument tells whether a later call has overtaken it. */
const turns = new Map();
function soon(key, delay, draw) {
  clearTimeout(turns.get(key));
  const timer = setTimeout(() => draw(() => turns.get(key) !== timer), delay);
  turns.set(key, timer);
}

const isPayload = (name) => /^(input|args$|headers$)/.test(name);

function preview(delay, button) {
  const outlook = document.querySelector("[data-preview]");
  if (!outlook) return;
  soon("preview", delay, async (overtaken) => {
    const page = await post(outlook.dataset.preview, button, isPayload);
    if (overtaken()) return;
    const fresh = outlook.cloneNode();
    fresh.append(...(page?.body.childNodes ?? ["The server gave no preview."]));
    morph(outlook, fresh);
  });
}

function redraw(id, delay, button) {
  soon(id, delay, async (overtaken) => {
    const sent = typing();
    const fresh = (await post(form.getAttribute("action"), button))?.getElementById(id);
    if (overtaken()) return;
    // The whole page can say what is wrong, and keeps the typing.
    if (!fresh) return button && form.requestSubmit(button);
    // The answer lacks what has been typed meanwhile.
    if (typing() !== sent) return redraw(id, 200, button);
    const [part, focused] = [document.getElementById(id), document.activeElement];
    if (part.isEqualNode(fresh)) return;
    const hadFocus = part.contains(focused);
    part.replaceWith(fresh);
    const twin = (each) => each.name === focused.name && each.value === focused.value;
    if (hadFocus) (document.getElementById(focused.id) ?? [...form.elements].find(twin))?.focus();
  });
}

/** A list of suggestions that is too long to send whole is filled as its field is typed in. */
function suggest({ list, value }) {
  soon("suggest", 150, async (overtaken) => {
    const page = await fetchPage(`${list.dataset.source}?search=${encodeURIComponent(value)}`);
    if (page && !overtaken()) list.replaceChildren(...page.querySelectorAll("option"));
  });
}

form?.addEventListener("input", ({ target }) => {
  if (!isPayload(target.name)) preview(150);
  if (target.list?.dataset.source) suggest(target);
  for (const part of form.querySelectorAll("[data-follows]"))
    if (part.dataset.follows === target.name) redraw(part.id, 250);
});

form?.addEventListener("click", (event) => {
  const button = event.target.closest("[name=redraw]");
  if (!button) return;
  event.preventDefault();
  if (button.closest("[data-preview]")) preview(0, button);
  else redraw(button.closest("[data-follows]").id, 0, button);
});

form?.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.name === "tenantSearch") event.preventDefault();
});
