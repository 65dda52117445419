/** The models of a small issue tracker, for the tests of references and of what builds on them. */
import { Id, Key, Kind, Model, Property, Unique, Version } from "ancestore";

@Kind()
@Unique("org", "seat")
export class User extends Model {
  @Id(String) handle!: string;
  @Property(String, { unique: true }) email?: string;
  @Property(String, { hidden: true }) password = "secret";
  @Property(String) org?: string;
  @Property(Number) seat?: number;
}

@Kind()
export class Label extends Model {
  @Id(String) name!: string;
}

export class Review {
  @Property(Key, { references: () => User, onDelete: "clear" }) by?: Key<User>;
  @Property(String) verdict = "fine";
}

@Kind()
export class Issue extends Model {
  @Id(Number, { auto: true }) id!: number;
  @Property(String) status = "open";
  @Property(Number) points?: number;
  @Property({ references: () => User, onDelete: "restrict" }) author?: Key<User>;
  @Property({ references: () => User, onDelete: "clear" }) assignee?: Key<User>;
  @Property({ references: () => Label, onDelete: "clear" }) labels: Key<Label>[] = [];
  @Property({ references: () => Issue, onDelete: "cascade" }) partOf?: Key<Issue>;
  @Property({ references: () => Issue }) seeAlso?: Key<Issue>;
  @Property(() => [Review]) reviews: Review[] = [];
  @Version() version!: number;
}

export const models = [User, Label, Issue];
export const [ada, bob] = [User.key("ada"), User.key("bob")];
export const people = () => [User.of({ key: ada }), User.of({ key: bob })];
