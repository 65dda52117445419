import { defineModel, Model } from "ancestore";

export class User extends Model {
  declare id: number;
  declare email: string;
}
defineModel(User, { id: "id", properties: { email: { unique: true } } });

export const EMAILS = Array.from({ length: 15 }, (_, i) => `${i}@example.com`);
