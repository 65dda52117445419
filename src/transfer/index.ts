export { exportFile } from "./export-file.js";
export { importFile } from "./import-file.js";
export type { ExportOptions, ExportResult, ImportOptions, ImportResult } from "./options.js";
