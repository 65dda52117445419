import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../support/child.js";

test("factories and fixtures take a literal of a union, and refuse one outside it", () => {
  const args = ["node_modules/typescript/bin/tsc", "-p", "test/testing/tsconfig.types.json"];
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
});
