export type { ServerOptions } from "./options.js";
export { serve, type DatastoreServer } from "./serve.js";
