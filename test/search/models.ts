import { ExpiresAt, GeoPoint, Id, Kind, Model, Property, Subkind, defineModel } from "ancestore";

@Kind()
export class Article extends Model {
  @Id(Number) id!: number;
  @Property(String, { search: { weight: 3 }, name: "t" }) title = "";
  @Property(String, { search: true, index: false }) body = "";
  @Property([String], { search: true }) tags: string[] = [];
  @Property(Float32Array, { vector: 5 }) embedding?: Float32Array;
  @Property(GeoPoint) place?: GeoPoint;
  @Property([GeoPoint], { spatial: true, index: false }) stops: GeoPoint[] = [];
  @Property(String) status = "live";
  @Property(Number) views = 0;
  @ExpiresAt() until?: Date;
}

@Subkind()
export class Review extends Article {
  @Property(String, { search: true }) verdict = "";
}

export const models = [Article, Review];

/** A new class for the kind "Note", as another release of a program would declare it. */
export function noteWith(properties) {
  class Note extends Model {
    [field: string]: any; // eslint-disable-line @typescript-eslint/no-explicit-any
  }
  defineModel(Note, { id: "id", properties });
  return Note;
}

export const ids = (hits) => hits.map(({ entity }) => entity.id ?? entity.key.id);
