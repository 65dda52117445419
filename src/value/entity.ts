import type { Key } from "../key/key.js";
import type { Properties } from "./value.js";

/** An entity with no model: a key and whatever properties it holds. */
export class Entity {
  /** An incomplete key is replaced by a complete one when the entity is written. */
  key: Key<Entity>;
  properties: Properties;

  constructor(key: Key, properties: Properties = {}) {
    this.key = key as Key<Entity>;
    this.properties = properties;
  }
}
