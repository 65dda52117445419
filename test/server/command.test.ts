import { EventEmitter, once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { run } from "../../src/cli/run.js";
import { Datastore } from "../../src/index.js";
import { exportFile } from "../../src/transfer/index.js";
import { temporaryDirectory } from "../support/engines.js";
import { clientOf, start } from "./clients.js";

function command(...flags: string[]) {
  const signals = new EventEmitter();
  const [stdout, stderr] = [new PassThrough({ encoding: "utf8" }), new PassThrough({ encoding: "utf8" })];
  const exit = run(["serve", ...flags], {
    stdin: new PassThrough(),
    stdout,
    stderr,
    env: {},
    on: (signal, listener) => signals.on(signal, listener),
    off: (signal, listener) => signals.off(signal, listener),
  });
  const stop = () => (signals.emit("SIGTERM"), exit);
  onTestFinished(async () => void (await stop()));
  const address = once(stdout, "data").then(([line]) => /=(127\.0\.0\.1:\d+)\n$/.exec(line as string)![1]!);
  return { exit, stop, address, said: () => (stderr.read() as string | null) ?? "" };
}

test("an emulator's command line works, and so does its way to stop", async () => {
  const served = command(
    "--host-port=localhost:0",
    "--no-store-on-disk",
    "--consistency=0.9",
    "--project=demo",
  );
  const client = clientOf(await served.address);
  await client.save({ key: client.key(["Thing", "a"]), data: {} });
  expect(served.said()).toMatch(/--consistency 0.9 has no effect/);
  await fetch(`http://${await served.address}/shutdown`, { method: "POST" });
  expect(await served.exit).toBe(0);
});

test("--data-dir keeps the data, and its index.yaml is used", async () => {
  const path = temporaryDirectory();
  mkdirSync(join(path, "WEB-INF"));
  writeFileSync(
    join(path, "WEB-INF/index.yaml"),
    "indexes: [{kind: Thing, properties: [{name: a}, {name: b}]}]",
  );
  const served = command("--port=0", `--data-dir=${path}`, "--require-indexes");
  const client = clientOf(await served.address);
  await client.save({ key: client.key(["Thing", "a"]), data: { a: 1, b: 2 } });
  expect((await client.createQuery("Thing").order("a").order("b").run())[0]).toHaveLength(1);
  await expect(client.createQuery("Thing").order("b").order("a").run()).rejects.toThrow(/no matching index/);
  expect(served.said()).toContain("- kind: Thing\n  properties:\n  - name: b\n  - name: a");
  expect(await served.stop()).toBe(0);

  await using db = await Datastore.open({ path });
  expect(await db.query("Thing").count()).toBe(1);
});

test("--import serves a managed export, whose keys lead to their entities in any project", async () => {
  const source = await start();
  const owner = source.client.key(["User", 5634161670881280]);
  await source.client.save([
    { key: owner, data: { name: "Ada" } },
    { key: source.client.key(["Post", "p"]), data: { owner } },
  ]);
  const directory = join(temporaryDirectory(), "export");
  await exportFile(source.db, directory, { format: "managed" });

  const served = command("--port=0", "--memory", "--import", directory);
  const client = clientOf(await served.address, { projectId: "local-copy" });
  const [post] = await client.get(client.key(["Post", "p"]));
  expect((await client.get(post.owner))[0]).toMatchObject({ name: "Ada" });
});

test.each([
  [["--memory", "--host-port=a:b"], /HOST:PORT/],
  [["--memory", "--host-port=:0", "--port=0"], /Give --host-port, or/],
  [["--memory", "--consistency=2"], /from 0 to 1/],
  [["--db=a", "--data-dir=b"], /not both/],
  [["--memory", "--port=0", "--index-file=absent.yaml"], /absent\.yaml/],
  [["--memory", "--port=0", "--import=absent"], /absent/],
])("%j is refused", async (flags, message) => {
  const served = command(...flags);
  expect(await served.exit).not.toBe(0);
  expect(served.said()).toMatch(message);
});
