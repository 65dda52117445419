import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../support/child.js";

test("a misspelt property or a wrong operand does not compile, and select narrows the result", () => {
  const args = ["node_modules/typescript/bin/tsc", "-p", "test/query/tsconfig.types.json"];
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
});
