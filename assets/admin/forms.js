// Focus, double-click guards, tick counts and JSON checks. The server checks everything again.
const on = (type, selector, listener) =>
  document.addEventListener(type, (event) => {
    if (event.target.matches?.(selector)) listener(event.target, event);
  });

document.querySelector("[data-send-at-once]")?.submit();
document.querySelector("[aria-invalid], .question")?.focus();

for (const button of document.querySelectorAll("[data-back]")) {
  button.hidden = history.length < 2;
  button.addEventListener("click", () => history.back());
}

// The second click of a double click may land on the next page, and on another button.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")?.form) event.preventDefault();
});

// A proxy may answer a form with a redirect to its login on another site, which the browser refuses.
document.addEventListener("securitypolicyviolation", ({ effectiveDirective }) => {
  if (effectiveDirective !== "form-action" || document.getElementById("lapsed")) return;
  const link = Object.assign(document.createElement("a"), {
    href: document.querySelector(".brand").href,
    target: "_blank",
    textContent: "Sign in, in a new tab",
  });
  const banner = Object.assign(document.createElement("p"), {
    id: "lapsed",
    className: "banner warn",
  });
  banner.setAttribute("role", "alert");
  banner.toggleAttribute("data-keep");
  banner.append(
    "Your sign-in has expired, and nothing was sent. ",
    link,
    ", and then try again here.",
  );
  document.querySelector("main").prepend(banner);
  banner.scrollIntoView();
  sent.clear();
});

// The server ignores a second copy of a form, but the first one's answer is the one to show.
const sent = new Set();
addEventListener("pageshow", () => sent.clear());
on("submit", "[method=post]", (form, event) => {
  if (event.submitter?.formMethod === "dialog") return;
  if (sent.has(form)) event.preventDefault();
  sent.add(form);
  setTimeout(() => sent.delete(form), 5000);
});

function countTicks(toggled) {
  const all = document.querySelector("[data-tick-all]");
  const boxes = [...(all?.form?.querySelectorAll("[name=id]") ?? [])];
  if (toggled === all) for (const each of boxes) each.checked = all.checked;
  const count = boxes.filter(({ checked }) => checked).length;
  if (boxes.length === 0) return;
  all.checked = count === boxes.length;
  all.indeterminate = count > 0 && count < boxes.length;
  all.form.querySelector("[data-ticked]").textContent = `${count} ticked`;
}

on("change", "[data-tick-all], [name=id][type=checkbox]", countTicks);
document.addEventListener("refreshed", countTicks);

function checkJson(area) {
  let problem = "";
  try {
    if (area.value.trim() !== "") JSON.parse(area.value);
  } catch (error) {
    problem = `Not JSON: ${error.message}`;
  }
  area.closest(".field").querySelector(".error").textContent = problem;
  if (problem) area.setAttribute("aria-invalid", "true");
  else area.removeAttribute("aria-invalid");
}

// After a pause in typing, and not on leaving: a message would move the button that is being clicked.
let typingJson;
on("input", "[data-json]", (area) => {
  clearTimeout(typingJson);
  typingJson = setTimeout(checkJson, area.hasAttribute("aria-invalid") ? 0 : 800, area);
});
