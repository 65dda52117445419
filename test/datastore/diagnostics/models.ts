import { Datastore, Id, Index, Kind, memory, Model, Property } from "ancestore";
import { onTestFinished } from "vitest";

@Kind()
@Index("author", "-score")
export class Post extends Model {
  @Id(String) slug!: string;
  @Property(String, { name: "st" }) status = "";
  @Property(String) author = "";
  @Property(Number) score = 0;
}

export async function open(): Promise<Datastore> {
  const db = await Datastore.open({ engine: memory(), models: [Post], sweepEvery: false });
  onTestFinished(() => db.close());
  return db;
}
