import { defineTask } from "tidebeat";

export default {
  concurrency: 100,
  logLevel: "warn",
  tasks: [
    defineTask("noop", { run() {} }),
    defineTask("peak", { run: () => process.resourceUsage().maxRSS / 977 }),
  ],
};
