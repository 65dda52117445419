/** The page, which scripts/build-studio.ts bundles into the package. */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { DatastoreError } from "../../index.js";

export type Assets = ReadonlyMap<string, { readonly type: string; readonly bytes: Buffer }>;

const SCRIPT = "ancestore-studio.js";
const STYLES = "ancestore-studio.css";
const ICON = "icon.svg";
const TYPES = { [SCRIPT]: "text/javascript", [STYLES]: "text/css", [ICON]: "image/svg+xml" };

export async function loadAssets(): Promise<Assets> {
  const directory = findAssets();
  const entries = Object.entries(TYPES).map(
    async ([name, type]) => [name, { type, bytes: await readFile(join(directory, name)) }] as const,
  );
  return new Map(await Promise.all(entries));
}

/** @param nonce Lets the code editor add its styles. */
export function pageHtml(nonce: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="style-nonce" content="${nonce}">
<title>ancestore studio</title>
<link rel="icon" href="${ICON}">
<link rel="stylesheet" href="${STYLES}">
<script type="module" src="${SCRIPT}"></script>
<body></body>
</html>`;
}

/** This file runs from the source, from either build, or from within an application's bundle. */
function findAssets(): string {
  for (let above = fileURLToPath(import.meta.url); above !== (above = dirname(above));) {
    for (const root of [above, join(above, "node_modules", "ancestore")]) {
      const directory = join(root, "dist", "studio");
      if (existsSync(join(directory, SCRIPT))) return directory;
    }
  }
  throw new DatastoreError(
    "MISSING_DEPENDENCY",
    "The studio's page is not in ancestore/dist/studio. Keep ancestore out of your bundle, or in a checkout run npm run build.",
  );
}
