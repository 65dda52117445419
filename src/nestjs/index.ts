/**
 * A module for NestJS that provides the database, with parameter decorators and an exception filter.
 * @module ancestore/nestjs
 */
export { etag } from "../http/etag.js";
export type { RequestScope } from "../http/request-scope.js";
export { AncestoreModule, type AncestoreModuleOptions } from "./module.js";
export { EntityParam, KeyParam, ScopeParam } from "./parameters.js";
export { ProblemFilter } from "./problem-filter.js";
