// Slow: needs real servers.
import { describe, expect, test } from "vitest";
import { databases, missing } from "../../support/index.js";
import { until } from "../../support/until.js";
import { BASE, openAdmin } from "./admin.js";
import { useBrowser } from "./browser.js";

describe.skipIf(missing("chromium"))("slips, in a browser", () => {
  const browse = useBrowser();

  test("the second click of a double click on Cancel does nothing to the Retry that takes its place", async () => {
    const admin = await openAdmin();
    await admin.beat.enqueue("echo", {}, { delay: "1h" });
    const { page, visit, text } = await browse(admin);
    await visit("/runs/1");
    const posts = [];
    page.on("request", (request) => request.method() === "POST" && posts.push(request.url()));
    await Promise.all([
      page.waitForEvent("load"),
      page.getByRole("button", { name: "Cancel" }).click(),
    ]);
    await page.getByRole("button", { name: "Retry" }).hover();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await visit("/runs/1");
    expect([posts.length, await text("#title .badge")]).toEqual([1, "Cancelled"]);
  });

  test("without scripts, a double click on Run now makes one run", async () => {
    const admin = await openAdmin();
    await admin.beat.schedules.create({ name: "billing", task: "echo", every: "1d" });
    // The first answer waits for the second post, as it would on a slow network.
    let posts = 0;
    async function handler(request) {
      const response = await admin.handler(request);
      if (request.url.includes("/trigger") && ++posts === 1) await until(() => posts > 1);
      return response;
    }
    const { page, visit, text } = await browse({ ...admin, handler }, { javaScriptEnabled: false });
    await visit("/schedules/show?name=billing");
    const box = await page.getByRole("button", { name: "Run now" }).boundingBox();
    await page.mouse.move(box.x + 9, box.y + 9, { steps: 5 });
    await page.mouse.click(box.x + 9, box.y + 9);
    await until(() => posts > 0);
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    expect(await text("#notice")).toContain("sent twice");
    expect((await admin.beat.runs.list()).items).toHaveLength(1);
  });

  test("Enter does nothing on a ticked row, and in a form it only saves", async () => {
    const admin = await openAdmin();
    await admin.beat.enqueue("fussy", { error: "no" });
    await admin.settle();
    await admin.beat.tenants.create({ id: "acme" });
    const { page, visit, field, fill, press, text } = await browse(admin);
    const posts = [];
    page.on(
      "request",
      (request) => request.method() === "POST" && posts.push(new URL(request.url()).pathname),
    );
    await visit("/runs");
    await field("Tick run 1").check();
    await page.keyboard.press("Enter");
    await visit("/tenants/edit?id=acme");
    await fill({ Name: "Acme Ltd" });
    await press("Remove");
    await field("Name").focus();
    await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
    expect(await text("#notice")).toBe('Saved tenant "acme".');
    expect(posts).toEqual([`${BASE}/tenants/remove`, `${BASE}/tenants/edit`]);
  });

  test("behind an HTTPS proxy, a form outlives a sign-out and a rename in another tab", async () => {
    const admin = await openAdmin({ database: await databases.at(-1).create() });
    await admin.beat.schedules.create({ name: "report", task: "echo", cron: "0 * * * *" });
    const { page, visit, fill, press, text, signIn } = await browse(admin, { proxied: true });
    await visit("/schedules/edit?name=report");
    await page.getByLabel("Cron", { exact: true }).check();
    await fill({ "Cron line": "30 7 * * mon" });

    const other = await page.context().newPage();
    await other.goto(page.url());
    await other.getByLabel("Name", { exact: true }).fill("digest");
    await press("Save", other);
    await press("Sign out", other);

    await press("Save");
    expect(await text("main")).toMatch(/Your sign-in has expired.*cron: 30 7 \* \* mon/s);
    const [login] = await Promise.all([
      page.context().waitForEvent("page"),
      page.getByText("Sign in, in a new tab").click(),
    ]);
    await signIn(login);
    await press("Send it again");
    expect(await text("h1")).toBe("You have signed in again");
    await press("Send it again");
    expect(await text("#notice")).toMatch(/^Not saved: .*\(Name\)/);
    await press("Save");
    expect(await admin.beat.schedules.get("digest")).toMatchObject({ cron: "30 7 * * mon" });
  });

  test("when a proxy sends a form to its login on another site, the page says so and keeps the typing", async () => {
    const admin = await openAdmin();
    let lapsed = false;
    // The same server under another name is another site.
    const login = ({ url }) => Response.redirect(url.replace("127.0.0.1", "localhost"), 302);
    const handler = async (request) => (lapsed ? login(request) : admin.handler(request));
    const { page, visit, field, fill, press, text, faults } = await browse({ ...admin, handler });
    await visit("/runs/new");
    await fill({ Task: "echo" });
    lapsed = true;
    await page.getByRole("button", { name: "Enqueue" }).click({ noWaitAfter: true });
    expect(await text("#lapsed")).toContain("Your sign-in has expired");
    expect(await field("Task").inputValue()).toBe("echo");
    lapsed = false;
    await press("Enqueue");
    expect(await text("#notice")).toBe("Enqueued run 1.");
    expect(faults.splice(0).join()).toContain("form-action");
  });
});
