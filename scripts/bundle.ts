import { symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

/** Compiles a program and the library into one file in `directory`, which starts far faster than it would under tsx. */
export function bundle(program: URL, directory: string): string {
  const entry = fileURLToPath(program);
  const outfile = join(directory, `${basename(entry, ".ts")}.mjs`);
  buildSync({
    entryPoints: [entry],
    outfile,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node20",
    keepNames: true,
    tsconfig: fileURLToPath(new URL("../tsconfig.json", import.meta.url)),
  });
  symlinkSync(
    fileURLToPath(new URL("../node_modules", import.meta.url)),
    join(directory, "node_modules"),
    "junction",
  );
  return outfile;
}
