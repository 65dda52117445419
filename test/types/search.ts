/** Never run: types.test.ts compiles it. */
import { GeoPoint, Kind, Model, Property, type Datastore, type NearestHit, type SearchHit } from "ancestore";
import { expectTypeOf } from "vitest";

@Kind()
class Shop extends Model {
  @Property(String, { search: true }) name = "";
  @Property({ vector: 2 }) embedding?: Float32Array;
  @Property(GeoPoint) place?: GeoPoint;
  @Property([GeoPoint]) branches: GeoPoint[] = [];
}

declare const db: Datastore;
const shops = db.query(Shop);
const point = new GeoPoint(0, 0);

expectTypeOf(await shops.search("tea")).toEqualTypeOf<SearchHit<Shop>[]>();
expectTypeOf(await shops.nearest("place", point)).toEqualTypeOf<NearestHit<Shop>[]>();
await shops.nearest("branches", point);
await shops.nearest("embedding", [1, 2], { measure: "dot" });
await db.query("Shop").nearest("anything", new Float32Array(2));
// @ts-expect-error -- text is near nothing
await shops.nearest("name", point);
// @ts-expect-error -- a vector is not near a point
await shops.nearest("embedding", point);
// @ts-expect-error -- nor a point near a vector
await shops.nearest("place", [1, 2]);
