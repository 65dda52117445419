import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = fileURLToPath(new URL("src", import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^ancestore$/, replacement: `${source}/index.ts` },
      { find: /^ancestore\/(level|postgres)$/, replacement: `${source}/engine/$1/index.ts` },
      { find: /^ancestore\/(express|fastify)$/, replacement: `${source}/http/$1/index.ts` },
      { find: /^ancestore\/(.+)$/, replacement: `${source}/$1/index.ts` },
    ],
  },
  // Vite compiles only this dialect. test/decorators covers the other with real compilers.
  oxc: { decorator: { legacy: true } },
  test: {
    // Many tests wait on a disk or a child process, so even two cores have room for three at once.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // Loading the source again for each file would double the time. A test must leave no global state behind.
    isolate: false,
    globalSetup: "test/support/global-setup.ts",
    include: ["test/**/*.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
