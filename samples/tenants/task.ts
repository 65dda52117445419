import { Kind, Model, Property, Version } from "ancestore";

@Kind()
export class Task extends Model {
  /** Unique within a tenant, since each has its own namespace. */
  @Property(String, { required: true, unique: true }) title!: string;
  @Property(Boolean) done = false;
  @Version() version!: number;
}
