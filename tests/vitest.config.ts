import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    // Limits against hanging, not measures of speed.
    testTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 50 } },
    maxWorkers: 2,
  },
});
