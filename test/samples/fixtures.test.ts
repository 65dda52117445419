import { expect, test } from "vitest";
import { runChild } from "../support/child.js";

test("the fixtures sample passes under node:test, and its process ends by itself", async () => {
  const output = await runChild(new URL("../../samples/fixtures/library.test.ts", import.meta.url));
  expect(output).toMatch(/\bpass 4\b/);
  expect(output).toMatch(/\bfail 0\b/);
});
