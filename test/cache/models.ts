import { defineModel, Model } from "ancestore";

export class Card extends Model {
  declare id: number;
  owner?: string;
  points = 0;
  tags: string[] = [];
}
defineModel(Card, {
  id: { field: "id", auto: true },
  cacheId: "owner",
  properties: { points: {}, tags: {} },
});
