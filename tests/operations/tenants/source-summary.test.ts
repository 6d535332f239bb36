import { expect, test } from "vitest";
import { sqlite } from "../../support/index.js";
import { open } from "../schedules/apps.js";

test.each(["UTC", "Europe/Berlin"])(
  "a source that follows each tenant's zone says so, in an app in %s",
  async (timezone) => {
    const app = await open(await sqlite.create(), { defaults: { timezone } });
    await app.tenants.create({ id: "acme", timezone: "Asia/Tokyo" });
    const summaryOf = async (name, timing) => {
      const source = { name, task: "work", tenants: "all", timezone: "tenant", ...timing };
      return (await app.schedules.create(source)).summary;
    };
    expect(await summaryOf("daily", { cron: "0 8 * * *" })).toBe(
      "At 08:00 every day (each tenant's zone)",
    );
    expect(await summaryOf("poll", { every: "1h" })).toBe("Every hour");
    const { summary } = await app.schedules.get("acme: daily");
    expect(summary).toBe("At 08:00 every day (Asia/Tokyo)");
  },
);
