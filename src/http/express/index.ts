export { etag } from "../etag.js";
export type { RequestScope } from "../request-scope.js";
export type { SendWatchOptions } from "../stream-watch.js";
export { asyncRoute } from "./async-route.js";
export { ancestore } from "./middleware.js";
export { problems } from "./problems.js";
export { sendWatch } from "./send-watch.js";
