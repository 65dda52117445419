/** A program that both imports and requires every entry point, and compares what it gets. */
import assert from "node:assert/strict";
import { ENTRY_POINTS, type EntryPoint } from "../../entry-points.js";
import type { Folder } from "./folder.js";

/** `ancestore/nestjs` imports NestJS, which is an ES module and needs settings of its own in a bundler or in Jest. */
export const WITHOUT_NESTJS = ENTRY_POINTS.filter(({ subpath }) => subpath !== "./nestjs");

/** Returns the name of the program's main file. */
export function writeOneCopy(project: Folder, entries: readonly EntryPoint[] = WITHOUT_NESTJS): string {
  const specifiers = entries.map(({ specifier }) => specifier);
  project.write(
    "required.cjs",
    `module.exports = [${specifiers.map((name) => `require("${name}")`).join()}];`,
  );
  project.write(
    "one-copy.mjs",
    `import assert from "node:assert/strict";
    import required from "./required.cjs";
    ${specifiers.map((name, n) => `import * as entry${n} from "${name}";`).join("\n")}
    [${specifiers.map((_, n) => `entry${n}`).join()}].forEach((imported, n) => {
      const names = Object.keys(required[n]);
      assert(names.length > 0);
      for (const name of names) assert.equal(imported[name], required[n][name], name + " exists twice");
    });
    console.log(required.length + " entry points agree");`,
  );
  return "one-copy.mjs";
}

export function assertOneCopy(output: string, entries: readonly EntryPoint[] = WITHOUT_NESTJS): void {
  assert.match(output, new RegExp(`^ *${entries.length} entry points agree$`, "m"));
}
