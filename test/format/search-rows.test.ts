/** The rows of search indexes are stored data. If these digests change, databases need a migration. */
import { createHash } from "node:crypto";
import { GeoPoint, memory } from "ancestore";
import { expect, test } from "vitest";
import { TABLE } from "../../src/codec/row-keys.js";
import { wordsOf } from "../../src/indexes/search/words.js";
import { noteWith } from "../search/models.js";
import { tap } from "../store/upkeep/rows.js";
import { open } from "../support/engines.js";

const digest = (json: unknown) =>
  createHash("sha256").update(JSON.stringify(json)).digest("hex").slice(0, 16);

test("every character splits and folds as it did", () => {
  let text = "";
  for (let code = 0; code <= 0x10ffff; code++) text += String.fromCodePoint(code);
  expect(digest(wordsOf(text))).toMatchInlineSnapshot(`"0fdb1abaed4cd11c"`);
});

test("an entity has the rows that it had", async () => {
  const raw = tap({ engine: memory() });
  const Note = noteWith({
    text: { search: { weight: 1.5 }, index: false },
    vector: { vector: 2 },
    place: { spatial: true, index: false },
  });
  const db = await open({ engine: raw.engine, models: [Note] });
  const text = `Café café 東京都 ${"long".repeat(20)}`;
  await db.put(Note.of({ id: 1, text, vector: Float32Array.of(3, 4), place: new GeoPoint(48.86, 2.35) }));
  const rows = await raw.rows(TABLE.numberedIndexes);
  expect(rows).toHaveLength(10);
  expect(digest(rows)).toMatchInlineSnapshot(`"74cfe9ceb2bd79a2"`);
});
