// Makes the README's pictures: `npm run build && node scripts/screenshots.mjs`.
// It needs Chromium, as `chromium` on the PATH or named by TIDEBEAT_TEST_CHROMIUM.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { serve } from "../dist/interfaces/site/serve.js";
import { openDemoShop } from "./demo-shop.mjs";

const PICTURES = [
  { file: "overview.png", path: "/", colorScheme: "light" },
  { file: "schedule.png", path: "/schedules/show?name=sync-stock", colorScheme: "dark" },
];

const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
const executablePath = process.env.TIDEBEAT_TEST_CHROMIUM ?? onPath.find(existsSync);
if (!executablePath) throw new Error("Chromium was not found; set TIDEBEAT_TEST_CHROMIUM to it");

const { app, beat } = await openDemoShop();
const server = await serve(app, { port: 0 });
const browser = await chromium.launch({ executablePath });
try {
  const page = await browser.newPage({
    viewport: { width: 1312, height: 800 },
    deviceScaleFactor: 1.5,
  });
  const { key } = await beat.keys.create({ name: "on-call", role: "operator" });
  await page.goto(server.url);
  await page.getByLabel("Key").fill(key);
  await page.getByRole("button", { name: "Sign in" }).click();
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  await page.mouse.move(0, 0);
  for (const { file, path, colorScheme } of PICTURES) {
    await page.emulateMedia({ colorScheme });
    await page.goto(server.url + path);
    await page.screenshot({
      path: join(import.meta.dirname, "../docs/images", file),
      fullPage: true,
    });
    console.log(`docs/images/${file}`);
  }
} finally {
  await browser.close();
  await server.close();
  await app.close();
}
