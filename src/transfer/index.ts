/**
 * Import and export of files, and the exact JSON of stored entities.
 * @module ancestore/transfer
 */
export { exportFile } from "./export-file.js";
export { exportQuery, type ExportQueryOptions } from "./export-query.js";
export { importFile } from "./import-file.js";
export { getExact, putExact, toExact, type ExactEntity } from "./json/exact-entities.js";
export type { Json, JsonObject } from "./json/json-types.js";
export type { ExportOptions, ExportResult, ImportOptions, ImportResult } from "./options.js";
