import { join } from "node:path";
import { Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { open, temporaryDirectory } from "../support/engines.js";
import { cli } from "./run-cli.js";

const HOME = Key.of("Post", 1);
const ACME = Key.of("Post", 1, { namespace: "acme" });

/** The same path in two namespaces. */
async function tenants() {
  const path = temporaryDirectory();
  const db = await open({ path, changes: { retain: { age: 3_600_000 } } });
  await db.putAll([new Entity(HOME, { by: "home" }), new Entity(ACME, { by: "acme" })]);
  const within = (namespace: string, argv: string[], stdin = "") =>
    cli([...argv, "--db", path, "--namespace", namespace], { stdin });
  return { db, within };
}

test.each([
  [["query", "SELECT * FROM Post WHERE __key__ = KEY(Post, 1)"]],
  [["shell"]],
  [["get", "/Post:1"]],
  [["changes"]],
  [["export"]],
  [["export", "--kind", "Post"]],
])("%j reads only the namespace", async (argv) => {
  const { stdout } = await (await tenants()).within("acme", argv, "SELECT * FROM Post;");
  expect(stdout).toContain("/Post:1?namespace=acme");
  expect(stdout).not.toContain("home");
});

test("writes land in the namespace, and a key of another is refused", async () => {
  const { db, within } = await tenants();
  expect((await within("acme", ["put", "/Post:2", "{}"])).stdout).toBe("/Post:2?namespace=acme\n");
  await within("acme", ["import", "--kind", "Post", "--id", "id"], "id,by\n3,x\n");
  expect((await within("acme", ["kinds", "-f", "csv"])).stdout).toBe("kind,entities\nPost,3\n");
  expect((await within("other", ["delete", ACME.toString()])).code).toBe(2);
  expect((await within("other", ["import"], (await within("acme", ["export"])).stdout)).code).toBe(1);
  await within("acme", ["delete", "--tree", "/Post:1"]);
  expect([await db.has(ACME), await db.query("Post").keys()]).toEqual([false, [HOME]]);
});

test("a query in the wrong namespace says so, and one that merely finds nothing does not", async () => {
  const { within } = await tenants();
  const argv = ["query", "SELECT * FROM Post WHERE n = 1"];
  expect((await within("acm", argv)).stderr).toContain('no entities of kind Post in the namespace "acm"');
  expect((await within("acme", argv)).stderr).toBe("");
});

test("upkeep says that it covers every namespace, and what would give the others away is refused", async () => {
  const { db, within } = await tenants();
  await db.close();
  for (const command of ["stats", "check", "compact"])
    expect(await within("acme", [command])).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("every namespace"),
    });
  const target = join(temporaryDirectory(), "target");
  for (const argv of [
    ["backup", target],
    ["copy", target],
    ["serve", "--port", "0"],
  ])
    expect((await within("acme", argv)).code).toBe(2);
});
