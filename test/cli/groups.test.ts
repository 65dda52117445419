import { Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { complete } from "../../src/cli/shell/completion.js";
import { open, temporaryDirectory } from "../support/engines.js";
import { cli } from "./run-cli.js";

async function tracker() {
  const path = temporaryDirectory();
  const db = await open({ path });
  await db.putAll(
    ["open", "open", "done"].map((status, i) => new Entity(Key.of("Issue", i + 1), { status, group: i })),
  );
  return { db, path };
}

const QUERY = "SELECT status, COUNT(*) AS n FROM Issue GROUP BY status ORDER BY n DESC";

test.each([
  ["table", "status  n\n------  -\nopen    2\ndone    1\n"],
  ["csv", "status,n\nopen,2\ndone,1\n"],
  ["jsonl", '{"status":"open","n":2}\n{"status":"done","n":1}\n'],
  ["json", '[\n  {"status":"open","n":2},\n  {"status":"done","n":1}\n]\n'],
])("groups are printed as %s", async (format, stdout) => {
  const { path } = await tracker();
  expect(await cli(["query", QUERY, "--format", format, "--db", path])).toMatchObject({ code: 0, stdout });
});

test("with no groups, CSV keeps its header and a misspelt kind is pointed out", async () => {
  const { path } = await tracker();
  expect(await cli(["query", QUERY.replace("Issue", "Isue"), "-f", "csv", "--db", path])).toMatchObject({
    stdout: "status,n\n",
    stderr: expect.stringContaining("no entities of kind Isue"),
  });
});

test.each([
  ["SELECT status FROM Issue GR", ["GROUP"]],
  ["SELECT status FROM Issue GROUP BY stat", ["status"]],
  ["SELECT * FROM Issue WHERE gro", ["group"]],
  ["SELECT COUNT(*) AS total FROM Issue GROUP BY status ORDER BY to", ["total"]],
])("the shell completes %s", async (text, offered) => {
  expect((await complete((await tracker()).db, text))[0]).toEqual(offered);
});
