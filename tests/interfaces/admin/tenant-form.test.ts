import { expect, test } from "vitest";
import { sqlite } from "../../support/index.js";
import { form, openSite } from "../api/site.js";

const PATH = "/tenants/edit?id=acme";
const openedIn = ({ text }) => /name="opened" value="([^"]+)"/.exec(text)?.[1];

async function editing() {
  const { beat, send } = await openSite(await sqlite.create());
  await beat.tenants.create({ id: "acme" });
  const opened = openedIn(await send(`GET ${PATH}`));
  const shown = { opened, name: "acme", timezone: "", hosts: "", data: "{}" };
  const save = (typed) => send(`POST ${PATH}`, { body: form({ ...shown, ...typed }) });
  return { tenants: beat.tenants, save };
}

test("saving a tenant keeps what someone else has changed in other fields", async () => {
  const { tenants, save } = await editing();
  const theirs = { quotas: { maxSchedules: 5 }, data: { plan: "gold" } };
  await tenants.update("acme", theirs);
  expect((await save({ name: "Acme Ltd" })).status).toBe(303);
  expect(await tenants.get("acme")).toMatchObject({ name: "Acme Ltd", ...theirs });
});

test("a save over someone else's change of the same field is caught, and can be repeated", async () => {
  const { tenants, save } = await editing();
  await tenants.update("acme", { timezone: "Asia/Tokyo" });
  const caught = await save({ timezone: "Europe/Oslo" });
  expect(caught.status).toBe(409);
  expect(caught.text).toContain("The other edit set this to Asia/Tokyo");
  expect((await tenants.get("acme")).timezone).toBe("Asia/Tokyo");
  await save({ timezone: "Europe/Oslo", opened: openedIn(caught) });
  expect((await tenants.get("acme")).timezone).toBe("Europe/Oslo");
});
