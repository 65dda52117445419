/**
 * Middleware for Express 4 and 5: keys and entities from parameters, pages, live results and error responses.
 * @module ancestore/express
 */
export { etag } from "../etag.js";
export type { RequestScope } from "../request-scope.js";
export type { SendWatchOptions } from "../stream-watch.js";
export { asyncRoute } from "./async-route.js";
export { ancestore } from "./middleware.js";
export { problems } from "./problems.js";
export { sendWatch } from "./send-watch.js";
