/** The work that has no counterpart in the peers. */
import assert from "node:assert/strict";
import { Key, memory } from "ancestore";
import { Comment, openDatastore, Post } from "./ancestore-client.js";
import { times } from "./data.js";
import { shrunk, type Options } from "./options.js";
import type { Row } from "./table.js";
import { interleave, time } from "./timing.js";

interface Solo extends Omit<Row, "values"> {
  sample(options: Options): Promise<number>;
}

/** New keys each time, so that nothing a key remembers can help. */
function freshKeys(options: Options): Key[] {
  return times(shrunk(options, 20_000), (index) => Comment.key(1 + (index % 20), Post.key(index + 1)));
}

export const ALONE: Readonly<Record<string, Solo>> = {
  "key-encode": {
    title: "key to urlsafe string",
    unit: "keys/s",
    async sample(options) {
      const keys = freshKeys(options);
      return keys.length / (await time(keys, (key) => key.urlsafe()));
    },
  },
  "key-decode": {
    title: "urlsafe string to key",
    unit: "keys/s",
    async sample(options) {
      const keys = freshKeys(options);
      const texts = keys.map((key) => key.urlsafe());
      assert(Key.fromUrlsafe(texts[0]!).equals(keys[0]));
      return texts.length / (await time(texts, (text) => Key.fromUrlsafe(text)));
    },
  },
  "open-memory": {
    title: "open and close a database in memory",
    unit: "ms",
    async sample(options) {
      const engines = times(shrunk(options, 100), () => memory);
      const seconds = await time(engines, async (engine) =>
        (await openDatastore({ engine: engine() })).close(),
      );
      return (seconds * 1000) / engines.length;
    },
  },
};

export async function measureAlone(wanted: readonly string[], options: Options): Promise<Row[]> {
  const solos = Object.entries(ALONE).flatMap(([name, solo]) => (wanted.includes(name) ? [solo] : []));
  const medians = await interleave(solos, options.rounds, (solo) => solo.sample(options));
  return solos.map(({ title, unit }, index) => ({ title, unit, values: [medians[index]!] }));
}
