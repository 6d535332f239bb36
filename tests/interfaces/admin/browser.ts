import { once } from "node:events";
import { createServer } from "node:http";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect } from "vitest";
import { toNodeHandler } from "../../../src/interfaces/site/node-adapter.js";
import { cleanUp, services } from "../../support/index.js";
import { BASE } from "./admin.js";
import { httpsProxyTo } from "./https-proxy.js";

/** One browser for the enclosing suite. Gives a function that opens an admin in it, signed in. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: services.chromium });
  });
  afterAll(() => browser?.close());

  return async (
    { handler, key: adminKey },
    { key = adminKey, host = "127.0.0.1", proxied = false, ...options } = {},
  ) => {
    const server = createServer(toNodeHandler(handler));
    await once(server.listen(0, "127.0.0.1"), "listening");
    const { port } = server.address();
    const origin = proxied ? await httpsProxyTo(port) : `http://${host}:${port}`;
    const context = await browser.newContext({ ignoreHTTPSErrors: proxied, ...options });
    context.setDefaultTimeout(60_000);
    const page = await context.newPage();
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(`a dialog: ${dialog.message()}`));
    page.on(
      "console",
      (line) => /Content.Security.Policy/i.test(line.text()) && faults.push(line.text()),
    );
    page.on("request", (request) => {
      if (!new URL(request.url()).pathname.startsWith(`${BASE}/`))
        faults.push(`outside the base path: ${request.url()}`);
    });
    page.on(
      "response",
      (response) => response.status() >= 500 && faults.push(`failed: ${response.url()}`),
    );
    cleanUp(async () => {
      await context.close();
      server.closeAllConnections();
      server.close();
      expect(faults).toEqual([]);
    });

    const visit = (path) => page.goto(`${origin}${BASE}${path}`);
    const field = (label) => page.getByLabel(label, { exact: true });
    /** Presses a button or a link that leads to another page, and waits for that page. */
    async function press(name, within = page) {
      const options = { name, exact: true };
      const target = within.getByRole("button", options).or(within.getByRole("link", options));
      await Promise.all([(within.page?.() ?? within).waitForEvent("load"), target.click()]);
    }
    const text = (selector) => page.locator(selector).first().innerText();
    const texts = (selector) => page.locator(selector).allInnerTexts();
    async function fill(values) {
      for (const [label, value] of Object.entries(values)) await field(label).fill(value);
    }

    /** In a tab of its own, where one is given. */
    async function signIn(tab = page) {
      await tab.getByLabel("Key").fill(key);
      await Promise.all([
        tab.waitForEvent("load"),
        tab.getByRole("button", { name: "Sign in" }).click(),
      ]);
    }

    await visit("/sign-in");
    await signIn();
    return { page, visit, field, fill, press, text, texts, signIn, faults };
  };
}

export async function accessibilityFaults(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'] })");
  return violations.flatMap(({ id, nodes }) =>
    nodes.map(({ html }) => `${id}: ${html.slice(0, 120)}`),
  );
}

export const scrollsSideways = (page) =>
  page.evaluate("document.documentElement.scrollWidth > innerWidth");
