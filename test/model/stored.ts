import { Entity, type Datastore, type Key, type Properties } from "ancestore";

/** The properties at a key as they are stored, whatever model the kind has. */
export async function storedAt(db: Datastore, key: Key): Promise<Properties> {
  return (await db.load(new Entity(key))).properties;
}
