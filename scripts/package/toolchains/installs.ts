import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../../run.js";
import { Absent, type Check } from "../harness/check.js";
import { Folder, type Outcome } from "../harness/folder.js";
import { assertPrints, EXAMPLE, recipe } from "../harness/recipes.js";
import type { Workspace } from "../harness/workspace.js";
import { newestNode } from "../runtimes.js";

export const INSTALLS: readonly Check[] = [
  { name: "ancestore import, after one install", run: importFiles },
  { name: "the studio serves its page, after one install", run: serveStudio },
  { name: "allowScripts covers every install script", run: async () => assertScriptsCovered() },
  { name: "npm 12 installs the tarball quietly", slow: true, run: fromTarball },
  { name: "npm 12 installs the last commit from git", slow: true, run: fromGit },
  { name: "npm 12 runs npm ci quietly on the last commit", slow: true, run: cleanInstall },
];

async function importFiles({ bare }: Workspace): Promise<void> {
  bare.write("people.csv", "email,age\nada@example.com,36\n");
  bare.write("people.json", [{ email: "bob@example.com", age: 41 }]);
  for (const file of ["people.csv", "people.json"])
    await bare.run("ancestore", "import", "--db", "data", "--kind", "Person", "--id", "email", file);
  const rows = await bare.run(
    "ancestore",
    "query",
    "--db",
    "data",
    "--format",
    "csv",
    "SELECT * FROM Person",
  );
  assert.match(rows, /ada@example\.com.*,36\r?\n.*bob@example\.com.*,41/);
}

async function serveStudio({ bare }: Workspace): Promise<void> {
  bare.write(
    "studio.mjs",
    `import { Datastore, memory } from "ancestore";
    import { startStudio } from "ancestore/studio";
    const studio = await startStudio(await Datastore.open({ engine: memory() }));
    console.log((await fetch(studio.url + "ancestore-studio.js")).status);
    await studio.close();`,
  );
  assert.equal(await bare.run("node", "studio.mjs"), "200\n");
}

/** npm warns of each package that has a script and no entry. */
function assertScriptsCovered(): void {
  const checkout = new Folder(ROOT);
  const { allowScripts } = JSON.parse(checkout.read("package.json")) as { allowScripts: object };
  const { packages } = JSON.parse(checkout.read("package-lock.json")) as {
    packages: Record<string, { hasInstallScript?: boolean }>;
  };
  const uncovered = Object.keys(packages)
    .filter((path) => packages[path]?.hasInstallScript)
    .filter((path) => !(path.replace(/.*node_modules\//, "") in allowScripts));
  assert.deepEqual(uncovered, []);
}

async function fromTarball(workspace: Workspace): Promise<void> {
  const project = await withNpm12(workspace);
  const manifest = recipe("docs/reference/toolchains.md", "Installing", "json");
  project.write("package.json", manifest.replace(/file:[^"]+/, `file:${workspace.tarball}`));
  assertQuiet(await project.attempt("npm", "install", workspace.tarball));
  await runExample(project);
}

async function fromGit(workspace: Workspace): Promise<void> {
  const project = await withNpm12(workspace);
  await requireGit(project);
  const command = /^npm install .*git\+.*/m.exec(recipe("README.md", "Install", "sh"))?.[0] ?? "";
  assert(command.includes("file:///path/to/ancestore"), "The README has no install from a git URL.");
  const head = (await new Folder(ROOT).run("git", "rev-parse", "HEAD")).trim();
  project.write("package.json", { private: true });
  await project.shell(command.replace("file:///path/to/ancestore", `${pathToFileURL(ROOT).href}#${head}`));
  await runExample(project);
}

async function cleanInstall(workspace: Workspace): Promise<void> {
  const clone = await withNpm12(workspace);
  await requireGit(clone);
  await clone.run("git", "clone", ROOT, ".");
  assertQuiet(await clone.attempt("npm", "ci"));
}

/** What npm says of the machine's own configuration does not count. */
function assertQuiet({ ok, stderr }: Outcome): void {
  const warnings = stderr
    .split("\n")
    .filter((line) => !/^$|^npm notice run |^npm warn Unknown (user|env|global) config/.test(line));
  assert.deepEqual({ ok, warnings }, { ok: true, warnings: [] });
}

async function withNpm12(workspace: Workspace): Promise<Folder> {
  const node = await newestNode(workspace);
  const folder = workspace
    .empty()
    .using(join(await workspace.fromNpm("npm@12"), "node_modules", ".bin"), node);
  assert.match(await folder.run("npm", "--version"), /^12\./);
  return folder;
}

async function requireGit(folder: Folder): Promise<void> {
  await folder.attempt("git", "--version").catch(() => Promise.reject(new Absent("install git")));
}

async function runExample(project: Folder): Promise<void> {
  project.link("tsx", ROOT);
  project.write("blog.mts", EXAMPLE);
  assertPrints(await project.run("tsx", "blog.mts"));
}
