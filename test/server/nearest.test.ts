import { expect, test } from "vitest";
import { defineModel, Model } from "../../src/index.js";
import { CODE, key, start } from "./clients.js";

const VECTORS = { a: [1, 0], b: [0, 2], c: [3, 4], d: [-1, 0] };

class Doc extends Model {
  declare name: string;
  declare v: Float32Array;
}
defineModel(Doc, { id: "name", properties: { v: { vector: 2 }, late: {} } });

function vector(...numbers: number[]) {
  const values = numbers.map((doubleValue) => ({ doubleValue }));
  return { arrayValue: { values }, meaning: 31, excludeFromIndexes: true };
}

async function withDocs(models: (typeof Doc)[] = []) {
  const rig = await start({ models });
  await rig.mutate(
    { upsert: { key: key("Doc", "none") } },
    ...Object.entries(VECTORS).map(([name, v]) => ({
      upsert: { key: key("Doc", name), properties: { v: vector(...v), late: { booleanValue: name > "a" } } },
    })),
  );
  const nearest = async (search: object, query = {}, request = {}) => {
    const findNearest = {
      vectorProperty: { name: "v" },
      queryVector: vector(1, 0),
      distanceMeasure: "EUCLIDEAN",
      limit: { value: 3 },
      distanceResultProperty: "distance",
      ...search,
    };
    const { batch } = await rig.call("runQuery", {
      query: { kind: [{ name: "Doc" }], findNearest, ...query },
      ...request,
    });
    return (batch.entityResults as Result[])
      .map(
        ({ entity }) => `${entity.key.path[0]!.name} ${+entity.properties.distance.doubleValue.toFixed(2)}`,
      )
      .join(", ");
  };
  return { ...rig, nearest };
}

interface Result {
  entity: { key: { path: { name: string }[] }; properties: { distance: { doubleValue: number } } };
}

test.each([[[]], [[Doc]]])("each measure ranks as Datastore's does, with the models %o", async (models) => {
  const { nearest } = await withDocs(models);
  expect(await nearest({})).toBe("a 0, d 2, b 2.24");
  expect(await nearest({ distanceMeasure: "COSINE" })).toBe("a 0, c 0.4, b 1");
  expect(await nearest({ distanceMeasure: "DOT_PRODUCT" })).toBe("c 3, a 1, b 0");
  expect(await nearest({ distanceThreshold: { value: 2 } })).toBe("a 0, d 2");
  expect(await nearest({ distanceMeasure: "DOT_PRODUCT", distanceThreshold: { value: 1 } })).toBe("c 3, a 1");
  const filter = {
    propertyFilter: { property: { name: "late" }, op: "EQUAL", value: { booleanValue: true } },
  };
  expect(await nearest({}, { filter })).toBe("d 2, b 2.24, c 4.47");
  expect(await nearest({}, { limit: { value: 2 } })).toBe("a 0, b 2.24");
  expect(await nearest({}, {}, { partitionId: { namespaceId: "other" } })).toBe("");
});

test("a vector comes back as it was written, and other lengths and plain arrays are passed over", async () => {
  const { nearest, mutate, read } = await withDocs();
  expect((await read(key("Doc", "c"))).v).toMatchObject(vector(3, 4));
  await mutate(
    { upsert: { key: key("Doc", "long"), properties: { v: vector(1, 0, 0) } } },
    { upsert: { key: key("Doc", "plain"), properties: { v: { arrayValue: vector(1, 0).arrayValue } } } },
  );
  expect(await nearest({})).toBe("a 0, d 2, b 2.24");
});

test("a model and a client find each other's vectors", async () => {
  const { db, nearest } = await withDocs([Doc]);
  await db.put(Doc.of({ name: "mine", v: Float32Array.of(1, 0.5) }));
  expect(await nearest({ limit: { value: 2 } })).toBe("a 0, mine 0.5");
  expect((await db.get(Doc.key("c")))!.v).toEqual(Float32Array.of(3, 4));
  expect((await db.check()).problems).toEqual([]);
});

test("a search that is not complete, and a vector that is not one, are refused", async () => {
  const { nearest, mutate } = await withDocs();
  for (const search of [
    { limit: { value: 0 } },
    { limit: { value: 101 } },
    { distanceMeasure: 0 },
    { queryVector: vector() },
    { queryVector: vector(NaN, 1) },
    { vectorProperty: {} },
  ])
    await expect(nearest(search)).rejects.toMatchObject({ code: CODE.invalid });
  await expect(
    mutate({ upsert: { key: key("Doc", "x"), properties: { v: vector(Infinity) } } }),
  ).rejects.toMatchObject({
    code: CODE.invalid,
  });
});
