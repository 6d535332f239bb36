import { defineConfig } from "vitest/config";

export default defineConfig(({ mode }) => ({
  test: {
    // `npm run report` and `npm run fixtures` borrow the tests' databases to write their files.
    include: [mode === "test" ? "tests/**/*.test.{ts,tsx}" : `tests/upgrades/write-${mode}.ts`],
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
