// Keeps a page current: it fetches the page again, and morphs all of `main` into the answer. Each
// page also works without this script.
import { morph } from "./morph.js";

const INTERVAL = 5000;
const main = document.querySelector("main");
const liveSwitch = document.querySelector("[data-live-switch]");
const filters = document.querySelector("[data-filters]");

/** Counts the filterings, so that a slow answer never replaces a newer one. */
let turn = 0;

/** A click must end on what it began on. */
let pressed = false;
for (const type of ["pointerdown", "pointermove", "pointerup", "pointercancel"]) {
  addEventListener(type, ({ buttons }) => {
    pressed = buttons > 0;
  });
}

async function load(url) {
  try {
    const response = await fetch(url, { headers: { accept: "text/html" } });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    return { status: response.status, fresh: page.querySelector("main[data-live]") };
  } catch {
    return { status: 0, fresh: null };
  }
}

function update(fresh) {
  // The guard against a second click is for a page that has just come.
  fresh.removeAttribute("data-answers");
  morph(main, fresh);
  document.title = fresh.ownerDocument.title;
  document.dispatchEvent(new Event("refreshed"));
}

const isLive = () => liveSwitch.getAttribute("aria-pressed") === "true";

async function refresh() {
  const [began, mine] = [performance.now(), turn];
  if (isLive() && !document.hidden && !main.querySelector("[data-followed]")) {
    const { status, fresh } = await load(main.dataset.live);
    const why = status === 404 ? "this has been deleted" : "no answer, or signed out";
    liveSwitch.textContent = fresh ? "Live updates" : `Not updating: ${why}`;
    document.body.classList.toggle("outdated", !fresh);
    if (fresh) await searchFurther(fresh);
    if (fresh && mine === turn && !pressed) update(fresh);
  }
  // A page that is costly to make is asked for less often.
  setTimeout(refresh, Math.min(60_000, Math.max(INTERVAL, 25 * (performance.now() - began))));
}

/** A list looks at a bounded number of rows at a time. This asks again until the page is full. */
async function searchFurther(within) {
  const [mine, results] = [turn, within.querySelector("#results")];
  for (;;) {
    const link = results?.querySelector("[data-unfinished]");
    const rows = results?.querySelector("tbody");
    if (!link || rows.children.length >= Number(results.dataset.pageSize)) return;
    link.toggleAttribute("data-followed", true);
    link.textContent = "Searching…";
    const next = (await load(link.getAttribute("href"))).fresh?.querySelector("#results");
    link.toggleAttribute("data-followed", false);
    link.textContent = "Search further";
    if (mine !== turn || !next?.dataset.pageSize) return;
    rows.append(...next.querySelectorAll("tbody > tr"));
    const onward = next.querySelector("[rel=next]");
    if (onward) link.replaceWith(onward);
    else link.remove();
    if (!onward && rows.children.length === 0)
      results.replaceChildren(next.querySelector(".empty"));
  }
}

async function applyFilters() {
  const mine = ++turn;
  const given = [...new FormData(filters)].filter(([, value]) => value.trim() !== "");
  const url = new URL(filters.action);
  url.search = new URLSearchParams(given);
  document.getElementById("results").setAttribute("aria-busy", "true");
  const { fresh } = await load(url);
  if (mine !== turn) return;
  if (!fresh) return location.assign(url);
  // A refresh that began meanwhile is still of the former filters.
  turn++;
  history.replaceState(null, "", url);
  main.dataset.live = fresh.dataset.live;
  document.getElementById("results").replaceWith(fresh.querySelector("#results"));
  searchFurther(main);
}

if (filters) {
  let typing;
  const applySoon = (delay) => {
    clearTimeout(typing);
    typing = setTimeout(applyFilters, delay);
  };
  filters.addEventListener("submit", (event) => {
    event.preventDefault();
    applySoon(0);
  });
  // Half a task's name matches nothing, so only a search follows each key.
  filters.addEventListener("input", ({ target, inputType = "insertReplacementText" }) => {
    if (target.type === "search") applySoon(200);
    else if (inputType === "insertReplacementText" || target.value === "") applySoon(0);
  });
  searchFurther(main);
}

// A notice is shown once, and not again on a reload.
const address = new URL(location.href);
if (address.searchParams.has("said")) {
  address.searchParams.delete("said");
  history.replaceState(null, "", address);
}

// A typed form must keep the version that it was opened at.
if (main.dataset.live && !document.getElementById("typed")) {
  liveSwitch.hidden = false;
  liveSwitch.addEventListener("click", () => liveSwitch.setAttribute("aria-pressed", !isLive()));
  // The first look comes early, for a run that was enqueued a moment ago.
  setTimeout(refresh, 1000);
}
