/** Any value that `JSON.parse` can give. */
export type Json = null | boolean | number | string | Json[] | JsonObject;

/** An object of such values. */
export interface JsonObject {
  [name: string]: Json;
}
