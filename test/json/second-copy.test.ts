import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync } from "node:fs";
import { join } from "node:path";
import { Key } from "ancestore";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { ROOT, runChild, startChild } from "../support/child.js";
import { temporaryDirectory } from "../support/engines.js";

const LOAD_COPY = new URL("fixtures/load-copy.ts", import.meta.url);
const json = { key: Key.of("User", "ada").urlsafe(), name: "ada", town: "LONDON", card: { label: "l" } };
const expected = { json, plain: json, back: "/User:ada" };

function installCopy(): string {
  const directory = join(temporaryDirectory(), "node_modules", "alias");
  cpSync(join(ROOT, "node_modules/class-transformer"), directory, { recursive: true, dereference: true });
  return directory;
}

test.each([
  ["cjs/index.js", "before"],
  ["cjs/index.js", "after"],
  ["esm2015/index.js", "before"],
  ["esm5/index.js", "after"],
  ["bundles/class-transformer.umd.min.js", "after"],
])("a second copy's %s, loaded %s ancestore, hides what it should", async (file, order) => {
  expect(JSON.parse(await runChild(LOAD_COPY, [join(installCopy(), file), order]))).toEqual(expected);
});

test("so does the ES module build that a bundler gives the application", async () => {
  const outfile = join(temporaryDirectory(), "app.cjs");
  const { metafile } = await build({
    entryPoints: [join(ROOT, "test/json/fixtures/bundled.ts")],
    outfile,
    bundle: true,
    platform: "node",
    mainFields: ["module", "main"],
    external: ["lmdb"],
    metafile: true,
    logLevel: "error",
  });
  expect(Object.keys(metafile.inputs).join()).toContain("class-transformer/esm5/storage.js");
  const env = { ...process.env, NODE_PATH: join(ROOT, "node_modules") };
  expect(JSON.parse(execFileSync(process.execPath, [outfile], { env, encoding: "utf8" }))).toEqual(expected);
});

test("a copy whose decorators cannot be read is reported as it is loaded", async () => {
  const directory = installCopy();
  appendFileSync(
    join(directory, "cjs/storage.js"),
    "\nexports.defaultMetadataStorage._transformMetadatas = new WeakMap();",
  );
  const { exited, output } = startChild(LOAD_COPY, [directory, "after"]);
  await exited;
  expect(output.stderr).toContain("second copy of class-transformer");
});
