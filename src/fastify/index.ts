export { etag } from "../http/etag.js";
export type { RequestScope } from "../http/request-scope.js";
export { ancestore } from "./plugin.js";
