// Bulk operations, a source's edit and a tenant's removal, over 500 runs and schedules of 1 MB.
import { payload, repeat } from "./work.mjs";

export default {
  async prepare({ beat, neighbour, scaled }) {
    const schedule = { task: "unserved", cron: "0 3 1 1 *", input: payload(1_000_000) };
    await repeat(scaled(500), async (n) => {
      await neighbour.enqueue("unserved", schedule.input);
      await neighbour.schedules.create({ ...schedule, name: `s${n}` });
    });
    await repeat(scaled(200), (n) => beat.tenants.create({ id: `t${n}` }));
    await beat.schedules.create({ ...schedule, name: "fanned-out", tenants: "all" });
  },
  async onNode({ beat, neighbour }) {
    await neighbour.runs.cancelMany({ task: "unserved" });
    await neighbour.schedules.updateMany({ name: "s*" }, { priority: 1 });
    await neighbour.schedules.export({ name: "s1*" });
    await beat.schedules.update("fanned-out", { cron: "0 4 1 1 *" });
    await beat.tenants.remove("neighbour");
  },
};
