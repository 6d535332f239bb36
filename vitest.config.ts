import { defineConfig } from "vitest/config";
import { fastFiles } from "./tests/support/fast-files.js";

const common = {
  // Keeps compiled modules between runs, so that only edited files are compiled again.
  experimental: { fsModuleCache: true, fsModuleCachePath: ".cache/vitest" },
  setupFiles: ["tests/support/file-setup.ts"],
  // Much of the time goes in waiting for other processes, so this is one more than CI has cores.
  maxWorkers: 3,
  // Tests wait for conditions, so these only bound a failure, even on a loaded machine.
  testTimeout: 90_000,
  hookTimeout: 90_000,
  expect: { poll: { timeout: 30_000, interval: 25 } },
};

/** Projects run in the order of their names, so that the quick files fill the end. */
function projectsOf(mode: string) {
  // The fast files share their workers, and so load the source once and not once for each file.
  const fast = { name: "shared", include: fastFiles(), isolate: false };
  const slow = { name: "apart", include: ["tests/**/*.test.{ts,tsx}"], exclude: fast.include };
  if (mode === "test") return [slow, fast];
  if (mode === "fast") return [fast];
  // `npm run report` and `npm run fixtures` borrow the tests' databases to write their files.
  return [{ name: mode, include: [`tests/upgrades/write-${mode}.ts`] }];
}

export default defineConfig(({ mode }) => ({
  test: {
    ...common,
    globalSetup: ["tests/support/global-setup.ts"],
    projects: projectsOf(mode).map((project) => ({ test: { ...common, ...project } })),
  },
}));
