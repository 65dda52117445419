/** The package on each runtime that the README names, and on the newest PostgreSQL. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { startPostgres } from "../../test/support/postgres.js";
import type { Check } from "./harness/check.js";
import type { Folder } from "./harness/folder.js";
import { compiled } from "./harness/programs.js";
import { assertPrints, EXAMPLE, recipe } from "./harness/recipes.js";
import type { Workspace } from "./harness/workspace.js";
import { assertOneCopy, writeOneCopy } from "./harness/one-copy.js";

const PAGE = "docs/reference/toolchains.md";

interface Runtime {
  readonly name: string;
  /** What goes before a program's file. */
  readonly command: readonly [string, ...string[]];
  /** Resolves to the directory that holds the command. */
  install(workspace: Workspace): Promise<string>;
}

const NEWEST_NODE = node(26);
const BUN = fromItsMaker("Bun", "bun@1", ["bun"]);
/** The last two are for PostgreSQL and the servers. */
const DENO = fromItsMaker("Deno", "deno@2", [
  "deno",
  ...documented("deno").split(" ").slice(1, -1),
  "--allow-net",
]);
const THREE = [NEWEST_NODE, BUN, DENO];

export const RUNTIMES: readonly Check[] = [
  ...[NEWEST_NODE, node(24), node(22), BUN, DENO].map((runtime): Check => ({
    name: runtime.name,
    slow: runtime !== NEWEST_NODE,
    run: (workspace) => onRuntime(workspace, runtime),
  })),
  { name: "Deno names a missing permission", slow: true, run: withoutPermissions },
  {
    name: "Node, Bun and Deno on one directory at once",
    slow: true,
    run: async (workspace) => together(await prepare(workspace, ...THREE), "shared"),
  },
  { name: "PostgreSQL 18, from Node, Bun and Deno", slow: true, run: onPostgres },
];

/** Resolves to the directory that holds it. */
export function newestNode(workspace: Workspace): Promise<string> {
  return NEWEST_NODE.install(workspace);
}

function node(major: number): Runtime {
  return {
    name: `Node ${major}`,
    command: ["node"],
    install: (workspace) => workspace.fromCondaForge(`nodejs=${major}`),
  };
}

function fromItsMaker(name: string, spec: string, command: Runtime["command"]): Runtime {
  return {
    name,
    command,
    install: async (workspace) => join(await workspace.fromNpm(spec), "node_modules", ".bin"),
  };
}

/** The line with which the docs run `blog.ts`. */
function documented(program: string): string {
  const lines = recipe(PAGE, "Bun and Deno", "sh").split("\n");
  return (
    lines.find((line) => line.startsWith(`${program} `)) ?? assert.fail(`${PAGE} does not run ${program}.`)
  );
}

/** A project that holds every program, with these runtimes at hand. */
async function prepare(workspace: Workspace, ...runtimes: readonly Runtime[]): Promise<Folder> {
  const programs: string[] = [];
  for (const runtime of runtimes) programs.push(await runtime.install(workspace));
  const project = (await workspace.project({ type: "module", peers: true })).using(...programs);
  project.write("blog.ts", EXAMPLE);
  project.write("tour.js", `${compiled("tour")}\nawait tour(process.argv[2]); console.log("toured");`);
  project.write("web.js", `${compiled("web")}\nawait web(); console.log("served");`);
  project.write("teller.js", compiled("teller"));
  project.write("conformance.js", compiled("conformance"));
  return project;
}

async function onRuntime(workspace: Workspace, runtime: Runtime): Promise<string> {
  const project = await prepare(workspace, runtime);
  const { command } = runtime;
  const [program] = command;
  if (program === "node") await stripTypes(project);
  else assertPrints(await project.shell(documented(program)));

  assert.equal(await project.run(...command, "tour.js"), "toured\n");
  assert.equal(await project.run(...command, "web.js"), "served\n");
  assertOneCopy(await project.run(...command, writeOneCopy(project)));

  const ancestore = [...command, "../node_modules/ancestore/dist/src/cli/main.js"] as const;
  project.write("people.csv", "name,age\nada,36\n");
  await project.run(...ancestore, "import", "--db", "people", "--kind", "Person", "people.csv");
  assert.equal(
    await project.run(...ancestore, "kinds", "--db", "people", "-f", "csv"),
    "kind,entities\nPerson,1\n",
  );
  return /\d+\.\d+\.\d+/.exec(await project.run(program, "--version"))![0];
}

/** Node runs TypeScript by removing the types, which leaves decorators as a syntax error. */
async function stripTypes(project: Folder): Promise<void> {
  assert.match(await project.refuse("node", "blog.ts"), /SyntaxError/);
  const app = recipe(PAGE, "node app.ts", "ts");
  project.write("app.ts", app);
  assertPrints(await project.run("node", "app.ts"), app);
}

async function withoutPermissions(workspace: Workspace): Promise<void> {
  const project = await prepare(workspace, DENO);
  const [, ...args] = documented("deno").split(" ");
  for (const flag of args.filter((arg) => arg.startsWith("--allow-"))) {
    const complaint = await project.refuse("deno", ...args.filter((arg) => arg !== flag));
    const [headline = ""] = complaint.split("\n");
    assert(headline.includes(flag) && !headline.includes("Reinstall"), `Without ${flag}:\n${complaint}`);
  }
  const withoutNet = DENO.command.slice(1).filter((arg) => arg !== "--allow-net");
  assert.match(await project.refuse("deno", ...withoutNet, "tour.js"), /--allow-net/);
}

/** Each teller checks the work of all of them. */
async function together(project: Folder, place: string): Promise<string> {
  const names = THREE.map(({ name }) => name);
  const outcomes = await Promise.all(
    THREE.map(({ name, command }) => project.attempt(...command, "teller.js", place, name, ...names)),
  );
  for (const { ok, stdout, stderr } of outcomes)
    assert(ok && /^\d+ deposits\n$/.test(stdout), stdout + stderr);
  return outcomes[0]!.stdout.trim();
}

async function onPostgres(workspace: Workspace): Promise<string> {
  const programs = await workspace.fromCondaForge("postgresql=18");
  const project = await prepare(workspace, ...THREE);
  const server = await startPostgres({}, programs);
  try {
    for (const { command } of THREE)
      assert.equal(await project.run(...command, "tour.js", server.url), "toured\n");
    const cases = await project.run("node", "conformance.js", server.url);
    assert.match(cases, /^[1-9]\d* conformance cases/);
    const version = await project.run(join(programs, "postgres"), "--version");
    return [/[\d.]+/.exec(version)![0], cases.trim(), await together(project, server.url)].join(", ");
  } finally {
    await server.stop();
  }
}
