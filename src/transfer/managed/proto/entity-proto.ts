/** App Engine's `EntityProto` message as plain data, and its tags. */
import type { KeyParts } from "../../../key/key-parts.js";
import { delimited, fixed64, group, varint } from "./wire.js";

export interface EntityProto {
  /** An embedded entity may have none. */
  readonly key: KeyParts | undefined;
  readonly properties: readonly Property[];
}

/** One value. An array is a property for each element, all with the same name. */
export interface Property {
  readonly name: string;
  readonly value: PropertyValue;
  /** 0 for none. */
  readonly meaning: number;
  readonly compressed: boolean;
  readonly element: boolean;
  readonly excluded: boolean;
}

/** A number is a double. Text, blobs and embedded entities are all bytes, and the meaning tells which. */
export type PropertyValue =
  | null
  | boolean
  | bigint
  | number
  | Buffer
  | { readonly point: readonly [latitude: number, longitude: number] }
  | { readonly user: User }
  | { readonly key: KeyParts };

/** By the names that the Datastore protocol gives the fields. */
export type User = { [Name in keyof typeof USER_TEXT]?: string } & { internal_id?: bigint };

export const MEANING = {
  time: 7,
  point: 9,
  blob: 14,
  shortBlob: 16,
  entity: 19,
  user: 20,
  compressed: 22,
  emptyArray: 24,
  vector: 31,
} as const;

/** What a compressed blob has for its `meaningUri`. */
export const ZLIB = "ZLIB";

export const ENTITY = {
  key: delimited(13),
  indexed: delimited(14),
  excluded: delimited(15),
  root: delimited(16),
};
export const ROOT = { element: group(1), kind: delimited(2), id: varint(3), name: delimited(4) };
export const PROPERTY = {
  meaning: varint(1),
  meaningUri: delimited(2),
  name: delimited(3),
  element: varint(4),
  value: delimited(5),
  stashed: varint(6),
  computed: varint(7),
};
export const VALUE = {
  integer: varint(1),
  boolean: varint(2),
  bytes: delimited(3),
  double: fixed64(4),
  point: group(5),
  user: group(8),
  key: group(12),
};
export const POINT = { latitude: fixed64(6), longitude: fixed64(7) };
export const USER_TEXT = {
  email: delimited(9),
  auth_domain: delimited(10),
  user_id: delimited(19),
  federated_identity: delimited(21),
  federated_provider: delimited(22),
};
export const USER_INTERNAL_ID = varint(18);
export const KEY = { app: delimited(13), namespace: delimited(20), database: delimited(23) };
export const KEY_PATH = { element: group(14), kind: delimited(15), id: varint(16), name: delimited(17) };

const INDEXED_BYTES = 1500;

/** The limit is on text and blobs. An embedded entity is indexed value by value. */
export function isTooLongToIndex({ value, meaning }: Pick<Property, "value" | "meaning">): boolean {
  return value instanceof Uint8Array && meaning !== MEANING.entity && value.length > INDEXED_BYTES;
}
