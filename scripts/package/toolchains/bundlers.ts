import assert from "node:assert/strict";
import type { Check } from "../harness/check.js";
import { source } from "../harness/programs.js";
import { assertPrints, COMMONJS_EXAMPLE, EXAMPLE, recipe, steps } from "../harness/recipes.js";
import type { Workspace } from "../harness/workspace.js";
import { assertOneCopy, writeOneCopy } from "../harness/one-copy.js";

/** The driver is loaded before the address is read, so this names a socket in the project that nobody serves. */
const LOADS_PG = `
  Datastore.open({ engine: postgres({ connectionString: "postgres:///none?host=" + process.cwd() }) })
    .catch((error) => console.log(error.message));`;

export const BUNDLERS: readonly Check[] = [
  {
    name: "esbuild --bundle, as in the docs",
    async run(workspace) {
      const { tools, commands } = steps(recipe("docs/reference/toolchains.md", "Bundling", "sh"));
      const project = await workspace.project({ tools });
      project.write("blog.ts", EXAMPLE);
      assertPrints(await project.shell(commands));
    },
  },
  { name: "esbuild --bundle with nothing external, to ESM", run: (workspace) => bundle(workspace, "esm") },
  {
    name: "esbuild --bundle with nothing external, to CommonJS",
    run: (workspace) => bundle(workspace, "cjs"),
  },
];

async function bundle(workspace: Workspace, format: "esm" | "cjs"): Promise<void> {
  const project = await workspace.project({ peers: true, tools: ["esbuild"] });
  const extension = format === "esm" ? ".mjs" : ".cjs";
  project.write("blog.ts", COMMONJS_EXAMPLE);
  project.write("tour.ts", `${source("tour")}\ntour().then(() => console.log("toured"));`);
  project.write(
    "pg.ts",
    `import { Datastore } from "ancestore"; import { postgres } from "ancestore/postgres";${LOADS_PG}`,
  );
  const options = [
    "--bundle",
    "--platform=node",
    "--target=node20",
    `--format=${format}`,
    "--log-level=warning",
  ];
  const files = ["blog.ts", "tour.ts", "pg.ts", writeOneCopy(project)];
  const built = await project.attempt(
    "esbuild",
    ...files,
    ...options,
    "--outdir=out",
    `--out-extension:.js=${extension}`,
  );
  assert.deepEqual(built, { ok: true, stdout: "", stderr: "" });

  assertPrints(await project.run("node", `out/blog${extension}`));
  assert.equal(await project.run("node", `out/tour${extension}`), "toured\n");
  assert.match(await project.run("node", `out/pg${extension}`), /ENOENT.*\.s\.PGSQL/);
  assertOneCopy(await project.run("node", `out/one-copy${extension}`));

  const elsewhere = workspace.empty();
  elsewhere.write(`blog${extension}`, project.read(`out/blog${extension}`));
  assert.match(await elsewhere.refuse("node", `blog${extension}`), /--external:lmdb.*npm install lmdb/);
}
