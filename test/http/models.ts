import { Id, Kind, Model, Property, Subkind, Version } from "ancestore";
import * as v from "valibot";

@Kind()
export class Account extends Model {
  @Id({ type: String }) name!: string;
  @Property({ type: String, unique: true }) email?: string;
  @Property({ schema: v.pipe(v.string(), v.maxLength(5, "is too long")) }) nick?: string;
  @Property({ schema: v.picklist(["free", "paid"]) }) plan?: string;
  @Property({ type: Number, hidden: true }) pin?: number;
  @Property({ hidden: true, schema: v.record(v.string(), v.number()) }) tokens?: Record<string, number>;
}

@Kind({ parent: Account })
export class Note extends Model {
  @Id({ type: Number }) id!: number;
  @Property({ type: String }) text = "";
  @Version() version!: number;
}

@Subkind()
export class Memo extends Note {}

@Kind()
export class Folder extends Model {
  @Id() name!: string | number;
}

export const models = [Account, Note, Memo, Folder];
export const ada = Account.key("ada");
export const bob = Account.key("bob");
