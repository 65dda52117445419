import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { ROOT } from "./run.js";

/** One value of `exports` in package.json. The first condition that a loader knows decides. */
export interface Targets {
  readonly types: { readonly import: string; readonly default: string };
  /** The ES modules, which a bundler takes for both `import` and `require`. */
  readonly module: string;
  /** A wrapper around `default`. */
  readonly import: string;
  /** The CommonJS build. */
  readonly default: string;
}

export interface EntryPoint {
  /** Such as `./testing`. */
  readonly subpath: string;
  /** Such as `ancestore/testing`. */
  readonly specifier: string;
  readonly targets: Targets;
}

const { name, exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")) as {
  name: string;
  exports: Record<string, string | Targets>;
};

export const ENTRY_POINTS: readonly EntryPoint[] = Object.entries(exports).flatMap(([subpath, targets]) =>
  typeof targets === "string" ? [] : { subpath, specifier: posix.join(name, subpath), targets },
);
