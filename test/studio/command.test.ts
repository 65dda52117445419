import { Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { buildStudio } from "../../scripts/build-studio.js";
import { cli } from "../cli/run-cli.js";
import { startChild } from "../support/child.js";
import { open, temporaryDirectory } from "../support/engines.js";

test("the command serves a database that an application has open, until a signal", async () => {
  await buildStudio();
  const path = temporaryDirectory();
  await (await open({ path })).put(new Entity(Key.of("Post", 1)));
  const child = startChild(new URL("../../src/cli/main.ts", import.meta.url), [
    "studio",
    "--db",
    path,
    "--read-only",
  ]);
  await child.printed("/\n");
  const reply = await fetch(`${child.output.stdout.trim()}api/outline`, { method: "POST", body: "{}" });
  expect((await reply.json()).value).toMatchObject({ readOnly: true, kinds: ["Post"] });
  child.process.kill("SIGINT");
  expect(await child.exited).toEqual({ code: 0, signal: null });
});

test("it creates no database, and refuses a bad port", async () => {
  expect((await cli(["studio", "--db", temporaryDirectory()])).stderr).toContain("no database");
  expect((await cli(["studio", "--db", temporaryDirectory(), "--port", "http"])).stderr).toContain(
    "--port takes a number",
  );
});
