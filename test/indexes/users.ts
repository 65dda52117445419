import { defineModel, Entity, Key, Model, type ModelDefinition } from "ancestore";

/** One deployment's version of the same model. */
export function userModel({ properties, ...rest }: ModelDefinition = {}) {
  class User extends Model {
    id!: number;
    email?: string | null;
    team?: string | null;
    rank?: number;
    bio?: string;
  }
  const declared = { email: {}, team: {}, rank: {}, bio: { index: false }, ...properties };
  return defineModel(User, { id: "id", properties: declared, ...rest });
}

export const UNIQUE_EMAIL: ModelDefinition = { properties: { email: { unique: true } } };
export const BY_TEAM: ModelDefinition = { indexes: [["team", "-rank"]] };

export function user(id: number, properties: Entity["properties"] = {}): Entity {
  const defaults = { email: `${id}@example.com`, team: id % 2 ? "odd" : "even", rank: id, bio: `bio ${id}` };
  return new Entity(Key.of("User", id), { ...defaults, ...properties });
}

export function users(count: number): Entity[] {
  return Array.from({ length: count }, (_, i) => user(i + 1));
}
