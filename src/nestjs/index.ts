export { etag } from "../http/etag.js";
export type { RequestScope } from "../http/request-scope.js";
export { AncestoreModule, type AncestoreModuleOptions } from "./module.js";
export { EntityParam, KeyParam, ScopeParam } from "./parameters.js";
export { ProblemFilter } from "./problem-filter.js";
