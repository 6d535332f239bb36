import { defineConfig, defineTask } from "tidebeat";

/**
 * `warehouse` has `exportDay(day)`, which gives a file's name, and `transform(file, tenant)`, which
 * gives a number of rows. `mailer` has `send(id, text)`.
 */
export function configFor({ warehouse, mailer, tenantIds }) {
  const exportDay = defineTask("warehouse.export", {
    run: ({ day }) => warehouse.exportDay(day),
  });

  const transform = defineTask("warehouse.transform", {
    async run(_input, { tenant, parents }) {
      for await (const { result: file } of parents()) return warehouse.transform(file, tenant);
    },
  });

  const summarize = defineTask("warehouse.summary", {
    async run({ day }, { parents }) {
      const lines = [];
      for await (const { tenant, result } of parents()) lines.push(`${tenant}: ${result} rows`);
      // An attempt can be repeated after a crash, so the mailer gets an id to tell a repeat by.
      await mailer.send(`summary-${day}`, [`Summary for ${day}`, ...lines.sort()].join("\n"));
    },
  });

  const nightly = defineTask("warehouse.nightly", {
    async run(_input, { scheduledFor, enqueueMany }) {
      const day = scheduledFor.toISOString().slice(0, 10);
      const transforms = (await tenantIds()).map((tenant) => ({
        ref: `transform ${tenant}`,
        task: transform,
        tenant,
        after: ["export"],
      }));
      const steps = [
        { ref: "export", task: exportDay, input: { day } },
        ...transforms,
        {
          ref: "summary",
          task: summarize,
          input: { day },
          after: transforms.map(({ ref }) => ref),
        },
      ];
      // With keys, running this a second time for the same night adds nothing.
      const runs = await enqueueMany(steps.map((step) => ({ ...step, key: `${day} ${step.ref}` })));
      return { summary: runs.at(-1).id };
    },
  });

  return defineConfig({
    tasks: [nightly, exportDay, transform, summarize],
    schedules: [{ name: "nightly", task: nightly, cron: "30 2 * * *" }],
  });
}
