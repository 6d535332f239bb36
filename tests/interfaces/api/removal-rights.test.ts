import { expect, test } from "vitest";
import { clientFor } from "../../../src/interfaces/app/operations.js";
import { databases } from "../../support/index.js";
import { openAdmin } from "../admin/admin.js";

test.for(databases)(
  "a tenant's key cannot remove a schedule whose task it may not use, on $name",
  async ({ create }) => {
    const { beat, scope, handler, keyFor } = await openAdmin({ database: await create() });
    await beat.tenants.create({ id: "acme" });
    await beat.schedules.create({ name: "bill", task: "billing", every: "1d", tenant: "acme" });
    const own = scope.seenAs({ tenant: "acme", restricted: true });
    const { schedules } = clientFor(scope.executor, own);
    for (const removal of [
      () => schedules.remove("bill"),
      () => schedules.removeMany({}),
      () => schedules.removeMany({}, { dryRun: true }),
      () => schedules.apply("schedules: []", { prune: true }),
    ]) {
      await expect(removal()).rejects.toMatchObject({ code: "forbidden", field: "task" });
    }
    const headers = { authorization: `Bearer ${await keyFor({ tenant: "acme" })}` };
    const statusOf = async (name) => {
      const url = `http://admin.test/jobs/api/v1/schedules/${name}`;
      return (await handler(new Request(url, { method: "DELETE", headers }))).status;
    };
    expect(await statusOf("bill")).toBe(403);
    expect((await schedules.pause("bill")).status).toBe("paused");
    await beat.tenants.update("acme", { quotas: { tasks: ["billing"] } });
    expect(await statusOf("bill")).toBe(200);
  },
);
