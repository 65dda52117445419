import { ExpiresAt, Id, Key, Kind, Model, Property, Subkind } from "ancestore";

@Kind()
export class Task extends Model {
  @Id(Number) id!: number;
  @Property(String, { unique: true }) slug?: string;
  @Property(String) status = "open";
  @Property(Number) rank = 0;
  @Property(String, { search: true }) text = "";
  @Property({ vector: 2 }) vector?: Float32Array;
  @Property(Key, { references: () => Task }) blocker?: Key<Task>;
  @ExpiresAt() until?: Date;
}

@Subkind()
export class Bug extends Task {}

export const models = [Task, Bug];
