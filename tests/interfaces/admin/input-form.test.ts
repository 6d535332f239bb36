import { describe, expect, test } from "vitest";
import { z } from "zod";
import { jsonTextOf, rawJson } from "../../../src/core/model/json.js";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { openAdmin } from "./admin.js";
import { openTab } from "./tab.js";

const seen = [];

const invoice = defineTask("invoice", {
  input: z.object({
    accountId: z.number().min(1).describe("Who pays"),
    email: z.email().optional(),
    currency: z.enum(["EUR", "USD"]).default("EUR"),
    draft: z.boolean().optional(),
    due: z.iso.date().optional(),
    formats: z.array(z.enum(["pdf", "csv"])).optional(),
    tags: z.array(z.string()).optional(),
    address: z.object({ city: z.string(), zip: z.string().optional() }).optional(),
    lines: z.array(z.object({ sku: z.string() })).optional(),
    note: z.string().nullish(),
  }),
  run() {},
});

const charge = defineTask("charge", {
  input: z.object({
    amount: z.number(),
    card: z.object({ pin: z.number(), key: z.string().default("sk_default") }),
    vault: z.object({ token: z.string() }).optional(),
  }),
  mask: ["card.*", "vault"],
  run(input) {
    seen.push(input);
    throw new Error("declined");
  },
});

const SECRETS = { amount: 5, card: { pin: 987654, key: "sk_live" }, vault: { token: "tok_live" } };

async function open(options = {}) {
  const admin = await openAdmin({ moreTasks: [invoice, charge], ...options });
  async function enqueueing(task) {
    return (await openTab(admin, "/runs/new")).press("Show the task's fields", { task });
  }
  const lastInput = async () => jsonTextOf((await admin.beat.runs.list()).items[0], "input");
  return { admin, ...admin.beat, enqueueing, lastInput };
}

test("typed fields make an input of the right types, digit for digit", async () => {
  const { enqueueing, lastInput } = await open();
  const tab = await enqueueing("invoice");
  expect(tab.words('id="arguments"')).toMatch(/Account id Who pays\. Required\..*Default: EUR\./);
  await tab.press("Enqueue", {
    ...{ "input.accountId": "1533947986218845197", "input.draft": "false" },
    ...{ "input.formats": ["pdf", "csv"], "input.tags": "a\r\n12", "input.address.city": "Oslo" },
    ...{ "input.lines": '[{"sku": "x"}]', "input.due": "2027-04-01" },
  });
  expect(await lastInput()).toBe(
    '{"accountId":1533947986218845197,"draft":false,"due":"2027-04-01","formats":["pdf","csv"],' +
      '"tags":["a","12"],"address":{"city":"Oslo"},"lines":[{"sku": "x"}]}',
  );
});

test("a list that needs items is required, and a wrong item is named by its text", async () => {
  const mail = defineTask("mail", {
    input: z.object({ to: z.array(z.email()).min(1), cc: z.array(z.email()) }),
    run() {},
  });
  const { enqueueing, lastInput } = await open({ moreTasks: [mail] });
  const tab = await enqueueing("mail");
  await tab.press("Enqueue");
  expect(tab.errors()).toEqual({ "input.to": "Is required" });
  await tab.press("Enqueue", { "input.to": "ann@example.com\r\nbob" });
  expect(tab.errors()).toEqual({ "input.to": '"bob": Invalid email address' });
  await tab.press("Enqueue", { "input.to": "ann@example.com" });
  expect(JSON.parse(await lastInput())).toEqual({ to: ["ann@example.com"], cc: [] });
});

test("each mistake is beside its field, and stays until it is mended", async () => {
  const { enqueueing, runs } = await open();
  const tab = await enqueueing("invoice");
  const typed = { "input.accountId": "ten", "input.email": "ann", "input.address.zip": "0150" };
  for (const press of [typed, {}]) {
    await tab.press("Enqueue", press);
    expect(tab.errors()).toEqual({
      "input.accountId": expect.stringContaining('"ten" is not a number'),
      "input.email": "Invalid email address",
      "input.address.city": "Is required",
    });
    expect(tab.words('id="errors"')).toContain("3 things to check");
    for (const [name, text] of Object.entries(typed)) expect(tab.value(name)).toBe(text);
  }
  await tab.press("Edit as JSON");
  expect(tab.value("input.accountId")).toBe("ten");
  expect((await runs.list()).items).toEqual([]);
});

test("the same input can be edited as fields and as JSON in turn", async () => {
  const { enqueueing, lastInput } = await open();
  const tab = await enqueueing("invoice");
  await tab.press("Edit as JSON", { "input.accountId": "007" });
  expect(tab.value("input")).toBe('{"accountId":7}');
  await tab.press("Edit as fields", { input: '{"accountId": 8, "extra": 1.0}' });
  expect(tab.words('id="arguments"')).toContain("The input also has extra");
  await tab.press("Enqueue", { "input.note": "hello" });
  expect(await lastInput()).toBe('{"accountId":8,"extra":1.0,"note":"hello"}');
});

test("a task with no schema, or one that is no object, has JSON", async () => {
  const list = defineTask("list", { input: z.array(z.number()), run() {} });
  const opaque = { "~standard": { version: 1, vendor: "x", validate: (value) => ({ value }) } };
  const moreTasks = [list, defineTask("opaque", { input: opaque, run() {} })];
  const { enqueueing, lastInput } = await open({ moreTasks });
  for (const task of ["echo", "list", "opaque"]) {
    const tab = await enqueueing(task);
    expect(tab.html).toMatch(/<textarea id="field-input"/);
    await tab.press("Enqueue", { input: "[1]" });
    expect(await lastInput()).toBe("[1]");
  }
});

test("recursion, odd keys and types that JSON Schema lacks still give a form", async () => {
  const tree = z.object({
    "a.b <c>": z.string(),
    when: z.coerce.date().optional(),
    get child() {
      return tree.optional();
    },
  });
  const { enqueueing, lastInput } = await open({
    moreTasks: [defineTask("tree", { input: tree, run() {} })],
  });
  const tab = await enqueueing("tree");
  const [, name] = /name="(input\.a[^"]*)"/.exec(tab.html);
  await tab.press("Enqueue", { [name]: "x" });
  expect(await lastInput()).toBe('{"a.b <c>":"x"}');
});

test.each([
  '{ "accountId":\n 1.50, "note": "  two\\r\\nlines ", "formats": ["csv", "pdf"], "tags": [] }',
  '{"accountId": 1e3, "note": "nul \\u0001", "tags": [" a", ""], "address": {"city": ""}}',
  '{"accountId": 2, "note": null, "currency": "\\u0045UR", "more": {}}',
])("an untouched save keeps %s, and an edit changes one member", async (input) => {
  const { admin, schedules } = await open();
  const schedule = { name: "it", task: "invoice", every: "1h", input: rawJson(input) };
  const before = await schedules.create(schedule);
  const edit = () => openTab(admin, "/schedules/edit?name=it");
  await (await edit()).press("Save");
  expect(await schedules.get("it")).toEqual(before);
  await (await edit()).press("Save", { "input.draft": "true" });
  expect((await schedules.get("it")).input).toEqual({ ...JSON.parse(input), draft: true });
});

describe("masked values", () => {
  const LEAK = /987654|sk_live|tok_live|sk_default/;

  test("stay out of a schedule's form, and outlive an edit of another field", async () => {
    const { admin, schedules } = await open();
    await schedules.create({ name: "it", task: "charge", every: "1h", input: SECRETS });
    const tab = await openTab(admin, "/schedules/edit?name=it");
    expect([tab.value("input.card.pin"), LEAK.test(tab.html)]).toEqual(["[masked]", false]);
    await tab.press("Save", { "input.card.key": "[masked]2" });
    expect(tab.errors()).toEqual({ "input.card.key": expect.stringContaining("hidden value") });
    await tab.press("Save", { "input.card.key": "[masked]", "input.amount": "6" });
    await schedules.trigger("it");
    await admin.settle();
    expect(seen.at(-1)).toEqual({ ...SECRETS, amount: 6 });
  });

  test("can be replaced one at a time in a retry", async () => {
    const { admin, enqueue } = await open();
    await enqueue("charge", SECRETS);
    await admin.settle();
    const tab = await openTab(admin, "/runs/1/edit");
    expect(tab.html).not.toMatch(LEAK);
    await tab.press("Retry", { "input.card.pin": "1111" });
    await admin.settle();
    expect(seen.at(-1)).toEqual({ ...SECRETS, card: { pin: 1111, key: "sk_live" } });
  });

  test("are not uncovered by choosing another task", async () => {
    const { admin, schedules } = await open();
    await schedules.create({ name: "it", task: "charge", every: "1h", input: SECRETS });
    const tab = await openTab(admin, "/schedules/edit?name=it");
    await tab.press("Save", { task: "echo" });
    expect([tab.status, LEAK.test(tab.html)]).toEqual([400, false]);
    expect(tab.errors().input).toContain("give its real value");
  });
});

test("a tenant sees the fields of only the tasks that it may use", async () => {
  const { admin, tenants } = await open();
  await tenants.create({ id: "acme", quotas: { tasks: ["invoice"] } });
  const as = await admin.keyFor({ tenant: "acme", role: "operator" });
  const tab = await openTab(admin, "/runs/new", { as });
  await tab.press("Show the task's fields", { task: "invoice" });
  expect(tab.value("input.accountId")).toBe("");
  await tab.press("Show the task's fields", { task: "charge" });
  expect(tab.html).not.toContain("input.amount");
});

test.each(databases)(
  "on $name, a node without the task has the form that another announced",
  async (store) => {
    const database = await store.create();
    await open({ database });
    const { enqueueing, lastInput } = await open({ database, moreTasks: [], roles: [] });
    expect((await enqueueing("charge")).html).not.toContain("sk_default");
    const tab = await enqueueing("invoice");
    await tab.press("Enqueue");
    expect(tab.errors()).toEqual({ "input.accountId": "Is required" });
    await tab.press("Enqueue", { "input.accountId": "0" });
    expect(tab.errors()).toEqual({ "input.accountId": '"0" is too small; the least is 1' });
    await tab.press("Enqueue", { "input.accountId": "3" });
    expect(await lastInput()).toBe('{"accountId":3}');
  },
);
