import { cpSync } from "node:fs";
import { level } from "ancestore/level";
import Keyv from "keyv";
import { expect, test } from "vitest";
import { open, temporaryDirectory } from "../support/engines.js";
import { Card } from "./models.js";

const PLACES = { lmdb: (path: string) => ({ path }), level: (path: string) => ({ engine: level({ path }) }) };

test.each([
  ["lmdb", { store: new Keyv() }],
  ["lmdb", true],
  ["level", true],
] as const)("a copy of a directory on %s is not served the original's entities", async (engine, cache) => {
  const openAt = (path: string) => open({ ...PLACES[engine](path), models: [Card], cache });
  const [first, second] = [temporaryDirectory(), temporaryDirectory()];
  await (await openAt(first)).close();
  cpSync(first, second, { recursive: true });
  const [original, copy] = [await openAt(first), await openAt(second)];
  const { key } = await original.put(Card.of({ id: 1 }));
  expect([await original.has(key), await copy.has(key), await original.has(key)]).toEqual([
    true,
    false,
    true,
  ]);

  const twin = await openAt(`${first}/.`);
  await twin.has(key);
  expect(twin.cacheStats().hits).toBe(1);
});
