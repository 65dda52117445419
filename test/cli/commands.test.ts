import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { Datastore, Entity, Key, type DatastoreOptions } from "ancestore";
import { expect, test, vi } from "vitest";
import { COMMANDS } from "../../src/cli/command-table.js";
import { run } from "../../src/cli/run.js";
import { Shell } from "../../src/cli/shell/shell.js";
import { TABLE } from "../../src/codec/row-keys.js";
import { startChild } from "../support/child.js";
import { freshTable, open, postgresUrl, temporaryDirectory } from "../support/engines.js";
import { flipped, tap } from "../store/upkeep/rows.js";
import { cli } from "./run-cli.js";

const MAIN = new URL("../../src/cli/main.ts", import.meta.url);

/** A database that an application has open. */
async function blog(options: DatastoreOptions = {}) {
  const path = temporaryDirectory();
  const db = await open({ path, ...options });
  await db.putAll([
    new Entity(Key.of("Post", 1), { title: "=1+1", score: -5 }),
    new Entity(Key.of("Post", 2), { title: "a\x1b[2J\u202e", score: 10, "@odd": true }),
  ]);
  return { path, db, ancestore: (...argv: string[]) => cli([...argv, "--db", path]) };
}

const many = (count: number) =>
  Array.from({ length: count }, (_, i) => new Entity(Key.of("Row", i + 1), { text: "x".repeat(200) }));

test("a table is aligned, and shows control characters as escapes", async () => {
  const { ancestore } = await blog();
  expect((await ancestore("query", "SELECT score, title FROM Post")).stdout.split("\n")).toEqual([
    "score  title",
    "-----  ----------------",
    "   -5  =1+1",
    "   10  a\\u001b[2J\\u202e",
    "",
  ]);
});

test("CSV has every column, and disarms formulas but not negative numbers", async () => {
  const { ancestore } = await blog();
  const [header, first] = (await ancestore("query", "SELECT * FROM Post", "-f", "csv")).stdout.split("\n");
  expect([header, first]).toEqual(["__key__,title,score,'@odd", "/Post:1,'=1+1,-5,"]);
});

test("values are bound by name and by number", async () => {
  const { ancestore } = await blog();
  const gql = "SELECT COUNT(*) AS n, SUM(score) AS s FROM Post WHERE title = @t AND score < @1";
  const { stdout } = await ancestore("query", gql, "--text", "t==1+1", "--bind", "1=0", "-f", "json");
  expect(JSON.parse(stdout)).toEqual([{ n: 1, s: -5 }]);
});

test("get, put and get again loses nothing, with a key string of any app", async () => {
  const { ancestore, path } = await blog();
  const properties = { big: { $bigint: "9007199254740993" }, d: { $value: 2, double: true } };
  await ancestore("put", "/T:a", JSON.stringify(properties));
  const { stdout } = await ancestore("get", Key.of("T", "a", { app: "s~other" }).urlsafe());
  expect((await cli(["put", "--db", path], { stdin: stdout.replace("/T:a", "/T:b") })).stdout).toBe("/T:b\n");
  expect(JSON.parse((await ancestore("get", "/T:b")).stdout)).toEqual({ key: "/T:b", properties });
  expect((await ancestore("put", "/T:c", '{"n": 9007199254740993}')).stderr).toContain("$bigint");
  expect((await ancestore("delete", "/T:a", "/T:c")).stderr).toBe("Deleted 1 entity.\n");
  expect((await ancestore("get", "/T:a")).code).toBe(3);
});

test("key goes both ways with no database", async () => {
  expect((await cli(["key", "/Post:7", "agVsb2NhbHIKCxIEUG9zdBgHDA"])).stdout).toBe(
    "agVsb2NhbHIKCxIEUG9zdBgHDA\n/Post:7\n",
  );
});

test("key prints every part as JSON, and a bad key is told how a path is written", async () => {
  expect(
    JSON.parse((await cli(["key", "/Post:7", "-n", "acme", "--app", "blog", "-f", "json"])).stdout),
  ).toMatchObject({
    key: "/Post:7?namespace=acme",
    app: "blog",
    path: [["Post", 7]],
  });
  expect(await cli(["key", "Post", "7"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("/Kind:name"),
  });
});

test("delete leaves children, and with --tree takes them and counts each once", async () => {
  const { ancestore, db } = await blog();
  const paths = [
    "/Post:1/Note:a",
    "/Post:2/Note:a",
    "/Post:2/Note:a/Like:1",
    "/Post:20",
    "/Post:2/Note:a?namespace=acme",
  ];
  await db.putAll(paths.map((path) => new Entity(Key.parse(path), {})));
  expect((await ancestore("delete", "/Post:1")).stderr).toBe("Deleted 1 entity.\n");
  expect((await ancestore("delete", "--tree", "/Post:2/Note:a", "/Post:2")).stderr).toBe(
    "Deleted 3 entities.\n",
  );
  const left = await db.getAll(paths.map((path) => Key.parse(path)));
  expect(left.map(Boolean)).toEqual([true, false, false, true, true]);
});

test("check --repair mends index rows, and says what to do about a damaged record", async () => {
  const path = temporaryDirectory();
  const raw = tap({ path });
  const db = await open({ engine: raw.engine });
  await db.putAll([1, 2].map((n) => new Entity(Key.of("Post", n), { n })));
  const ancestore = (...argv: string[]) => cli([...argv, "--db", path]);

  await raw.write({ key: (await raw.rows(TABLE.namedIndexes))[0]!.key, value: undefined });
  expect(await ancestore("check")).toMatchObject({
    code: 4,
    stdout: expect.stringMatching(/^missing-row: .*\n$/),
    stderr: expect.stringContaining("--repair rebuilds"),
  });
  expect(await ancestore("check", "--repair")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Repaired 1 row."),
  });
  expect((await ancestore("query", "SELECT __key__ FROM Post WHERE n = 1")).stdout).toContain("/Post:1");

  await raw.write(flipped((await raw.rows(TABLE.entities))[0]!));
  expect(await ancestore("check", "--repair")).toMatchObject({
    code: 4,
    stdout: expect.stringMatching(/^damaged-record: .*\/Post:1/),
    stderr: expect.stringContaining("delete the entity"),
  });
  expect((await ancestore("get", "/Post:1")).code).toBe(4);
  expect((await ancestore("delete", "/Post:1")).stderr).toBe("Deleted 1 entity.\n");
  expect((await ancestore("check", "--repair")).code).toBe(0);
});

test("a mistyped path creates nothing", async () => {
  const path = join(temporaryDirectory(), "typo");
  for (const argv of [["kinds"], ["check", "--repair"], ["put", "/A:1", "{}"], ["compact"], ["shell"]])
    expect((await cli(argv, { env: { ANCESTORE_DB: path } })).code).toBe(3);
  expect(existsSync(path)).toBe(false);
});

test("mistakes get suggestions, and no message shows a password", async () => {
  const { ancestore } = await blog();
  expect(await cli(["qeury"])).toMatchObject({ code: 2, stderr: expect.stringContaining("mean query?") });
  expect((await ancestore("kinds", "--fromat", "csv")).stderr).toContain("mean --format?");
  expect((await ancestore("query", "SELECT * FROM post")).stderr).toContain("mean Post?");
  expect((await cli(["kinds", "postgres://ada:secret@host/db"])).stderr).toContain("ada:***@host");
});

test("every command's help has an example", async () => {
  for (const name of Object.keys(COMMANDS))
    expect((await cli([name, "--help"])).stdout).toMatch(new RegExp(`Examples:.*ancestore ${name}`, "s"));
});

test("a backup can be compacted, checked, and copied to LevelDB", async () => {
  const { ancestore } = await blog();
  const [backup, level] = [join(temporaryDirectory(), "b"), temporaryDirectory()];
  expect((await ancestore("backup", backup)).stderr).toMatch(/^Backed up 2 entities/);
  expect((await cli(["compact", "--db", backup])).stderr).toMatch(/^Compacted from [\d.]+ \w+ to/);
  expect((await cli(["check", "--db", backup])).stderr).toContain("No problems.");
  await cli(["copy", "--db", backup, `level:${level}`]);
  expect(existsSync(join(level, "CURRENT"))).toBe(true);
  expect((await cli(["stats", "--db", level])).stdout).toMatch(/^Post +2 /m);
});

if (postgresUrl) {
  test("a copy in PostgreSQL is found by its URL and table", async () => {
    const { ancestore } = await blog();
    const table = freshTable();
    await ancestore("copy", postgresUrl!, "--to-table", table);
    const { stdout } = await cli(["kinds", "--db", postgresUrl!, "--table", table, "-f", "csv"]);
    expect(stdout).toBe("kind,entities\nPost,2\n");
  });
}

test("a piped shell runs statements over several lines, and goes on after an error", async () => {
  const { path } = await blog();
  const stdin = "SELEC;\n.format jsonl\nSELECT __key__\nFROM Post WHERE title != ';' LIMIT 1";
  const outcome = await cli(["shell", "--db", path], { stdin });
  expect(outcome).toMatchObject({
    code: 2,
    stdout: '"/Post:1"\n',
    stderr: expect.stringMatching(/1 row in/),
  });
});

test("at a terminal, Tab completes, Ctrl-C drops the line, and history is kept", async () => {
  const { path } = await blog();
  const history = join(temporaryDirectory(), "history");
  const [stdin, screen] = [0, 1].map(() => Object.assign(new PassThrough(), { isTTY: true }));
  let shown = "";
  screen!.on("data", (chunk) => (shown += chunk));
  const env = { ANCESTORE_HISTORY: history };
  const ended = run(["shell", "--db", path], { stdin: stdin!, stdout: screen!, stderr: screen!, env });
  const type = (keys: string, awaited: string) => (
    stdin!.write(keys),
    vi.waitFor(() => expect(shown).toContain(awaited), 10_000)
  );
  await type("nonsense\x03", "^C");
  await type("SELECT * FROM P\t", "FROM Post");
  await type(" WHERE sc\t", "WHERE score");
  await type(" > 0;\r", "1 row in");
  stdin!.write("\x04");
  expect(await ended).toBe(0);
  expect(readFileSync(history, "utf8")).toBe("SELECT * FROM Post WHERE score > 0;\n");
});

test("cancelling stops a query and not the shell", async () => {
  const db: Datastore = await open();
  await db.putAll(many(3000));
  const messages: string[] = [];
  const write = async () => void shell.cancel();
  const shell: Shell = new Shell(
    db,
    { namespace: undefined, write, message: (text) => messages.push(text) },
    "jsonl",
  );
  await shell.accept("SELECT * FROM Row;");
  await shell.accept("SELECT * FROM Row LIMIT 0;");
  expect(messages).toEqual(["Cancelled.", expect.stringMatching(/^0 rows/)]);
});

test("changes ends at the end of the log, even if a filter drops the last entry", async () => {
  const { ancestore } = await blog({ changes: { retain: { age: 3_600_000 } } });
  expect(JSON.parse((await ancestore("changes", "--ancestor", "/Post:1")).stdout)).toMatchObject({
    type: "create",
    key: "/Post:1",
  });
  expect(await ancestore("changes", "--after", "now")).toEqual({ code: 0, stdout: "", stderr: "" });
});

test("changes --follow sees another process's writes, and SIGINT ends it cleanly", async () => {
  const { path, db } = await blog({ changes: { retain: { age: 3_600_000 } } });
  const child = startChild(MAIN, ["changes", "--follow", "--db", path]);
  await child.printed("/Post:2");
  await db.delete(Key.of("Post", 1));
  await child.printed('"type":"delete"');
  child.process.kill("SIGINT");
  expect(await child.exited).toEqual({ code: 0, signal: null });
});

test("a closed pipe is quiet, and a missing entity is exit code 3", async () => {
  const { path, db } = await blog();
  await db.putAll(many(5000));
  const missing = startChild(MAIN, ["get", "/Post:9", "--db", path]);
  const child = startChild(MAIN, ["query", "SELECT * FROM Row", "-f", "jsonl", "--db", path]);
  child.process.stdout!.once("data", () => child.process.stdout!.destroy());
  expect([(await child.exited).code, child.output.stderr, (await missing.exited).code]).toEqual([0, "", 3]);
});
