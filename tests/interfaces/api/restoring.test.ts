import { expect, test } from "vitest";
import { openSite } from "./site.js";

test.each([
  ["revert", { version: 1 }],
  ["reset-to-source", undefined],
])("%s keeps a pause when asked to, and else says that it lifted it", async (path, body) => {
  const { beat, api } = await openSite(":memory:");
  await beat.tenants.create({ id: "acme" });
  await beat.schedules.create({
    name: "fan",
    task: "t",
    every: "1h",
    tenants: "all",
    editable: true,
  });
  await beat.schedules.update("acme: fan", { every: "2h", enabled: false });
  const post = async (body) =>
    (await api(`POST /schedules/fan/${path}?tenant=acme`, { body })).json;
  expect(await post({ ...body, keepPause: true })).toMatchObject({
    every: "1h",
    status: "paused",
    warnings: [],
  });
  expect(await post(body)).toMatchObject({
    status: "active",
    warnings: [expect.stringMatching(/lifted its pause.*keepPause/)],
  });
  expect((await post(body)).warnings).toEqual([]);
});
