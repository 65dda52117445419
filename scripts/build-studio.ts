/** Bundles the studio's page into `dist/studio`, with the licences of the libraries in it. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { ROOT } from "./run.js";

const APP = "src/studio/app";
const OUTPUT = join(ROOT, "dist", "studio");
const MAX_COMPRESSED_BYTES = 250_000;

export async function buildStudio(): Promise<void> {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: [
      { in: `${APP}/main.tsx`, out: "ancestore-studio" },
      { in: `${APP}/styles/main.css`, out: "ancestore-studio" },
      { in: `${APP}/icon.svg`, out: "icon" },
    ],
    loader: { ".svg": "copy" },
    outdir: OUTPUT,
    tsconfig: `${APP}/tsconfig.json`,
    bundle: true,
    minify: true,
    format: "esm",
    metafile: true,
  });
  const files = Object.keys(metafile.outputs).map((file) => readFileSync(join(ROOT, file)));
  const { length } = gzipSync(Buffer.concat(files));
  if (length > MAX_COMPRESSED_BYTES) throw new Error(`The studio has grown to ${length} bytes, compressed.`);

  const packages = Object.keys(metafile.inputs).flatMap(
    (file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  );
  writeFileSync(join(OUTPUT, "LICENSES.txt"), [...new Set(packages)].sort().map(licenceOf).join("\n\n"));
}

function licenceOf(directory: string): string {
  const file = readdirSync(join(ROOT, directory)).find((name) => /^licen[cs]e/i.test(name));
  if (!file) throw new Error(`${directory} has no licence file.`);
  return `## ${directory.split("node_modules/").at(-1)}\n\n${readFileSync(join(ROOT, directory, file), "utf8")}`;
}
