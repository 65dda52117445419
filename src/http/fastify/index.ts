export { etag } from "../etag.js";
export type { RequestScope } from "../request-scope.js";
export { ancestore } from "./plugin.js";
