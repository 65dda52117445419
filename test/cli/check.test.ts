import { Entity, Key } from "ancestore";
import { expect, test } from "vitest";
import { idCounterRow } from "../../src/codec/row-keys.js";
import { tap } from "../store/upkeep/rows.js";
import { open, temporaryDirectory } from "../support/engines.js";
import { cli } from "./run-cli.js";

test("check suggests --repair for a low id counter, and that mends it", async () => {
  const path = temporaryDirectory();
  const raw = tap({ path });
  await (await open({ engine: raw.engine })).put(new Entity(Key.of("Post"), {}));
  await raw.write({ key: idCounterRow("Post"), value: undefined });
  expect(await cli(["check", "--db", path])).toMatchObject({
    code: 4,
    stderr: expect.stringContaining("--repair raises low id counters."),
  });
  expect(await cli(["check", "--repair", "--db", path])).toMatchObject({ code: 0 });
});
