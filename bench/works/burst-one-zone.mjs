import * as burst from "./burst.mjs";

export const title = "10,000 crons in one zone, due at one instant, until the last handler starts";
export const { unit, target } = burst;
// graphile-worker's crons have no zones, so it takes part in this burst alone.
export const systems = [...burst.systems, "graphile-worker"];

export const measure = (system, place, name) => burst.measure(system, place, name, ["UTC"]);
