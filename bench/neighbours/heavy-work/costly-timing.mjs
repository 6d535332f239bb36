// A polar sunrise with 500 `except` ranges is saved once a second.
import { setTimeout as sleep } from "node:timers/promises";
import { repeat } from "./work.mjs";

export default {
  onNode({ neighbour, seconds }) {
    const except = Array.from({ length: 500 }, (_, n) => `${2027 + n}-03-01..${2027 + n}-04-15`);
    const polar = { task: "unserved", solar: "sunrise", latitude: 90, longitude: 0, except };
    // A refusal is as good as an answer.
    return repeat(seconds, () =>
      Promise.allSettled([neighbour.schedules.create(polar), sleep(1_000)]),
    );
  },
};
