/**
 * A plugin for Fastify 5: keys and entities from parameters, pages, live results and error responses.
 * @module ancestore/fastify
 */
export { etag } from "../etag.js";
export type { RequestScope } from "../request-scope.js";
export type { SendWatchOptions } from "../stream-watch.js";
export { ancestore } from "./plugin.js";
export { sendWatch } from "./send-watch.js";
