/** Any value that `JSON.parse` can give. */
export type Json = null | boolean | number | string | Json[] | JsonObject;

/** An object whose values are all {@link Json}. */
export interface JsonObject {
  [name: string]: Json;
}
