import { defineConfig } from "vitest/config";
import { fastFiles } from "./tests/support/fast-files.js";

function filesOf(mode: string) {
  if (mode === "test") return ["tests/**/*.test.{ts,tsx}"];
  if (mode === "fast") return fastFiles();
  // `npm run report` and `npm run fixtures` borrow the tests' databases to write their files.
  return [`tests/upgrades/write-${mode}.ts`];
}

export default defineConfig(({ mode }) => ({
  test: {
    include: filesOf(mode),
    // Keeps compiled modules between runs, so that only edited files are compiled again.
    experimental: { fsModuleCache: true, fsModuleCachePath: ".cache/vitest" },
    // The fast files share their workers, and so load the source once and not once for each file.
    isolate: mode !== "fast",
    globalSetup: ["tests/support/global-setup.ts"],
    setupFiles: ["tests/support/file-setup.ts"],
    // Much of the time goes in waiting for other processes, so this is one more than CI has cores.
    maxWorkers: 3,
    // Tests wait for conditions, so these only bound a failure, even on a loaded machine.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
  },
}));
