import { CreatedAt, Id, Index, Key, Kind, Model, Property } from "ancestore";

@Kind()
export class Account extends Model {
  @Id(String) name!: string;
}

@Kind()
export class Topic extends Model {
  @Property(String, { required: true, unique: true }) name!: string;
}

@Kind({ parent: Account })
@Index({ ancestor: true }, "-postedAt")
export class Message extends Model {
  @Property(String, { required: true, index: false }) text!: string;
  @Property(Key, { references: () => Topic, onDelete: "clear", readonly: true }) topic?: Key<Topic>;
  @CreatedAt() postedAt!: Date;
}

/** What a message said before an edit. Its key is /Account:ada/Message:1/Revision:2. */
@Kind({ parent: Message })
@Index({ ancestor: true }, "-replacedAt")
export class Revision extends Model {
  @Property(String, { index: false }) text!: string;
  @CreatedAt() replacedAt!: Date;
}

export const models = [Account, Topic, Message, Revision];
