// A browser's tab with no scripts, made of plain requests: far cheaper than Chromium, where the
// behaviour needs none.
import { BASE } from "./admin.js";

const ENTITIES = { amp: "&", lt: "<", gt: ">", quot: '"', "#39": "'" };
const decoded = (html) => html?.replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ENTITIES[name]);
const attribute = (tag, name) => decoded(new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1]);
const wordsOf = (html) =>
  decoded(html.replace(/<\/?(a|span|strong|time)\b[^>]*>/g, "").replace(/<[^>]*>/g, " "))
    .replace(/\s+/g, " ")
    .trim();

function fieldsIn(form) {
  const controls = form.matchAll(/<input[^>]*>|<(textarea|select)[^>]*>(.*?)<\/\1>/gs);
  return [...controls].flatMap(([tag, kind, inner]) => {
    const name = attribute(tag, "name");
    if (kind === "textarea") return [[name, decoded(inner)]];
    if (kind === "select")
      return [[name, attribute(/<option[^>]* selected/.exec(inner)[0], "value")]];
    if (/type="(checkbox|radio)"/.test(tag) && !/ checked/.test(tag)) return [];
    return [[name, attribute(tag, "value") ?? ""]];
  });
}

export async function openTab({ handler, key }, path, { as = key, headers = {} } = {}) {
  async function go(address, body?) {
    const response = await handler(
      new Request(new URL(address, "http://admin.test"), {
        ...(body && { method: "POST", body }),
        headers: {
          ...(as && { authorization: `Bearer ${as}` }),
          "sec-fetch-site": "same-origin",
          ...headers,
        },
      }),
    );
    if (response.status === 303) return go(response.headers.get("location"));
    return Object.assign(tab, { address, status: response.status, html: await response.text() });
  }

  const tab = {
    address: "",
    status: 0,
    html: "",
    visit: (to) => go(BASE + to),
    /** The words of the first element whose tag has this in it, as `id="notice"`. */
    words(within = "<main") {
      const at = tab.html.indexOf(within);
      if (at === -1) return undefined;
      const html = tab.html.slice(tab.html.lastIndexOf("<", at));
      let depth = 0;
      for (const tag of html.matchAll(new RegExp(`<(/?)${/\w+/.exec(html)[0]}\\b`, "g"))) {
        depth += tag[1] ? -1 : 1;
        if (depth === 0) return wordsOf(html.slice(0, tag.index));
      }
    },
    notice: () => tab.words('id="notice"'),
    value: (name) => fieldsIn(tab.html).find(([each]) => each === name)?.[1],
    /** Of a list of ticks, those that are ticked. */
    ticked: (name) =>
      fieldsIn(tab.html).flatMap(([each, value]) => (each === name && value ? [value] : [])),
    /** The fields that have an error beside them, with its words. */
    errors: () =>
      Object.fromEntries(
        [...tab.html.matchAll(/id="field-([\w.-]+)-notes"><p class="error">([^<]+)/g)].map(
          ([, name, words]) => [name, decoded(words)],
        ),
      ),
    offers: () =>
      [
        ...tab.html
          .split("<main")[1]
          .split("</main")[0]
          .matchAll(/<(button|a class="button)[^>]*>([^<]+)/g),
      ].map(([, , words]) => decoded(words)),
    /** The values of the ticks of the rows with these labels. */
    ticks: (...labels) =>
      labels.map((label) =>
        attribute(new RegExp(`<input[^>]*"Tick ${label}"`).exec(tab.html)[0], "value"),
      ),
    /** What pressing the button would post, as a function that can be called more than once. */
    aim(name, typed = {}) {
      const buttons = [...tab.html.matchAll(/(<button[^>]*>)([^<]*)/g)];
      const button = buttons.find(
        ([, tag, words]) => (attribute(tag, "aria-label") ?? decoded(words)) === name,
      );
      if (!button) throw new Error(`no button "${name}" in: ${tab.words()}`);
      const [tag, owner] = [button[1], attribute(button[1], "form")];
      const start = tab.html.lastIndexOf(
        "<form",
        owner ? tab.html.indexOf(` id="${owner}"`) : button.index,
      );
      const form = tab.html.slice(start, tab.html.indexOf("</form>", start));
      const body = attribute(form, "enctype") ? new FormData() : new URLSearchParams();
      for (const [field, value] of fieldsIn(form)) if (!(field in typed)) body.append(field, value);
      for (const [field, values] of Object.entries(typed))
        for (const value of [values].flat()) body.append(field, value);
      if (attribute(tag, "name")) body.append(attribute(tag, "name"), attribute(tag, "value"));
      return () => go(attribute(tag, "formaction") ?? attribute(form, "action"), body);
    },
    press: (name, typed?) => tab.aim(name, typed)(),
    follow(words) {
      const link = [...tab.html.matchAll(/(<a [^>]*>)([^<]*)/g)].find(
        (each) => decoded(each[2]) === words,
      );
      if (!link) throw new Error(`no link "${words}" in: ${tab.words()}`);
      return go(attribute(link[1], "href"));
    },
  };
  return tab.visit(path);
}
