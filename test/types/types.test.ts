import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../support/child.js";

test.each(["true", "false"])(
  "the right programs compile and the wrong ones do not, with experimentalDecorators %s",
  (legacy) => {
    const args = ["node_modules/typescript/bin/tsc", "-p", "test/types", "--experimentalDecorators", legacy];
    const { status, stdout } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });
    expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
  },
);
