/** The indexes that `search` and `nearest` read, as the catalog stores them. */
import type { ByteString } from "../../codec/byte-string.js";
import { encodeText } from "../../codec/ordered-text.js";
import { indexPrefix } from "../../codec/row-keys.js";

export interface TextDefinition {
  readonly type: "text";
  /** In the order of their paths. */
  readonly fields: readonly { readonly property: string; readonly weight: number }[];
}

export interface VectorDefinition {
  readonly type: "vector";
  readonly property: string;
  readonly dimensions: number;
}

export interface SpatialDefinition {
  readonly type: "spatial";
  readonly property: string;
}

export type SearchDefinition = TextDefinition | VectorDefinition | SpatialDefinition;

export type Numbered<Definition> = Definition & { readonly id: number };

/** Names an index, and so identifies it: `Post(search: body, title^3)`, `Post(vector: meaning[384])`, `Post(spatial: place)`. */
export function searchName(kind: string, index: SearchDefinition): string {
  if (index.type === "spatial") return `${kind}(spatial: ${index.property})`;
  if (index.type === "vector") return `${kind}(vector: ${index.property}[${index.dimensions}])`;
  const fields = index.fields.map(({ property, weight }) =>
    weight === 1 ? property : `${property}^${weight}`,
  );
  return `${kind}(search: ${fields.join(", ")})`;
}

/** What an index's rows start with in one namespace. */
export function searchPrefix({ id }: Numbered<SearchDefinition>, namespace: string): ByteString {
  return indexPrefix(id) + encodeText(namespace);
}
