import { listZones } from "../../core/timing/zone.js";

/** The zones to choose from, each with its offset at that moment: "GMT+05:30". */
export function zones(at: Date = new Date()): { name: string; offset: string }[] {
  return listZones(at.getTime());
}
