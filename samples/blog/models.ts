import { CreatedAt, Id, Index, Kind, Model, Property } from "ancestore";

@Kind()
export class Account extends Model {
  @Id(String) name!: string;
}

@Kind({ parent: Account })
@Index({ ancestor: true }, "-postedAt")
export class Message extends Model {
  @Property(String, { required: true, index: false }) text!: string;
  @CreatedAt() postedAt!: Date;
}

/** What a message said before an edit. Its key is /Account:ada/Message:1/Revision:2. */
@Kind({ parent: Message })
@Index({ ancestor: true }, "-replacedAt")
export class Revision extends Model {
  @Property(String, { index: false }) text!: string;
  @CreatedAt() replacedAt!: Date;
}

export const models = [Account, Message, Revision];
