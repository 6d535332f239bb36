import { join } from "node:path";
import { defineConfig } from "vitest/config";
import { fastFiles } from "./tests/support/fast-files.js";

const dist = join(import.meta.dirname, "dist/").replaceAll("\\", "/");

// A test's import from src/ is answered from dist/, which the global set-up builds. Node loads that
// itself, as it does for users, and runs it faster than modules that Vitest has rewritten.
const resolve = { alias: [{ find: /^(\.\.\/)+src\//, replacement: dist }] };

const common = {
  server: { deps: { external: [/\/dist\//] } },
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
    forceRerunTriggers: ["**/src/**"],
    globalSetup: ["tests/support/global-setup.ts"],
    projects: projectsOf(mode).map((project) => ({ resolve, test: { ...common, ...project } })),
  },
}));
