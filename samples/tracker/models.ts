import { CreatedAt, Id, Index, Key, Kind, Model, Property, UpdatedAt, Version } from "ancestore";
import { z } from "zod";

export const Status = z.enum(["open", "waiting", "closed"]);
export type Status = z.infer<typeof Status>;

const words = z.string().trim().min(1);

@Kind()
export class User extends Model {
  @Id(String) handle!: string;
  @Property(String, { required: true }) name!: string;
}

@Kind()
export class Project extends Model {
  @Id(String) slug!: string;
  @Property(String, { required: true, schema: words }) name!: string;
  @Property(Number, { readonly: true }) lastNumber = 0;
}

@Kind()
export class Label extends Model {
  @Property(String, { required: true, unique: true, schema: words }) name!: string;
}

/** Its key is /Project:web/Issue:7, so each project numbers its own. */
@Kind({ parent: Project })
@Index({ ancestor: true }, "status", "-updatedAt")
@Index("status", "updatedAt")
export class Issue extends Model {
  declare parent: Key<Project>;
  @Id(Number) number!: number;
  @Property(String, { required: true, schema: words, search: { weight: 3 } }) title!: string;
  @Property(String, { search: true, index: false }) body = "";
  @Property(String, { schema: Status }) status: Status = "open";
  @Property(Key, { references: () => User, onDelete: "restrict", required: true }) author!: Key<User>;
  @Property(Key, { references: () => User, onDelete: "clear" }) assignee?: Key<User> | null;
  @Property([Key], { references: () => Label, onDelete: "clear" }) labels: Key<Label>[] = [];
  @UpdatedAt() updatedAt!: Date;
  @Version() version!: number;
}

@Kind({ parent: Issue })
@Index({ ancestor: true }, "createdAt")
export class Comment extends Model {
  @Property(String, { required: true, schema: words, index: false }) text!: string;
  /** The tracker's own comments have none. */
  @Property(Key, { references: () => User, onDelete: "restrict" }) author?: Key<User>;
  @CreatedAt() createdAt!: Date;
}

export const models = [User, Project, Label, Issue, Comment];
