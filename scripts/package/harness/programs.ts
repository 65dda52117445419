import { readFileSync } from "node:fs";
import { transformSync } from "esbuild";

type Program = "tour" | "web" | "teller" | "conformance";

/** The source of a file in `programs`. */
export function source(name: Program): string {
  return readFileSync(new URL(`../programs/${name}.ts`, import.meta.url), "utf8");
}

/** The same as JavaScript, for a runtime that compiles no decorators. */
export function compiled(name: Program): string {
  return transformSync(source(name), { loader: "ts", target: "es2022" }).code;
}
