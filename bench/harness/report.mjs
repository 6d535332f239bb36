import { isDurable } from "../systems/index.mjs";
import { median } from "./clock.mjs";

const BAR = 30;

export const figure = (value) =>
  value.toLocaleString("en-US", { maximumSignificantDigits: 3, roundingMode: "halfEven" });

const isOurs = (name) => name.startsWith("Tidebeat");
const isPeer = (name) => !isOurs(name) && !name.startsWith("floor");

/** Rows of text, right-aligned but for the first column. */
export function table(rows) {
  const cells = rows.map((row) =>
    row.map((cell) => (typeof cell === "number" ? figure(cell) : cell)),
  );
  const widths = cells[0].map((_, at) => Math.max(...cells.map((row) => row[at].length)));
  const pad = (cell, at) => (at === 0 ? cell.padEnd(widths[at]) : cell.padStart(widths[at]));
  return cells.map((row) => `  ${row.map(pad).join("  ")}\n`).join("");
}

const comparing = (unit) => (a, b) => (unit === "a second" ? a / b : b / a);

/** Tidebeat was over twice as good as this peer in the first round, so more rounds would add little. */
export function isFarBehind({ unit }, name, rounds) {
  const ours = [...rounds].filter(([other]) => isOurs(other));
  const leads = ([, [first]]) => comparing(unit)(first, rounds.get(name)[0]) > 2;
  return isPeer(name) && ours.length > 0 && ours.every(leads);
}

/** A chart of the medians, and each of our figures held against the work's target. */
export function report({ title, unit, target }, rounds) {
  const medians = new Map([...rounds].map(([name, values]) => [name, median(values)]));
  const longest = Math.max(...medians.values());
  const lines = [...medians].map(([name, value]) => {
    const bar = "█".repeat(Math.max(1, Math.round((value / longest) * BAR))).padEnd(BAR);
    const all = rounds.get(name).map(figure).join(" / ");
    return `  ${name.padEnd(21)} ${bar} ${figure(value).padStart(9)}  (${all})`;
  });
  const timesAsGood = comparing(unit);
  const peers = [...medians.keys()]
    .filter(isPeer)
    .sort((a, b) => timesAsGood(medians.get(b), medians.get(a)) - 1);
  for (const [name, value] of [...medians].filter(([name]) => isOurs(name))) {
    const { of, times, slack } = { ...target, ...(name.endsWith("SQLite") && target.onSqlite) };
    const rivals = {
      floor: name.replace("Tidebeat", "floor"),
      "best peer": peers[0],
      "best durable peer": peers.find(isDurable),
    };
    const rival = rivals[of] ?? of;
    if (!medians.has(rival)) continue;
    const ratio = timesAsGood(value, medians.get(rival));
    const met = slack ? value <= medians.get(rival) + slack : ratio >= times;
    const wanted = slack ? `within ${slack} ms` : `${figure(times)}×`;
    lines.push(
      `  ${name}: ${figure(ratio)}× ${rival}; target ${wanted}, ${met ? "met" : "MISSED"}`,
    );
  }
  return `${title} (${unit})\n${lines.join("\n")}\n`;
}
