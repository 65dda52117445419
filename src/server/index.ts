/**
 * A server that speaks the Datastore protocol to Google's clients.
 * @module ancestore/server
 */
export type { ServerOptions } from "./options.js";
export { serve, type DatastoreServer } from "./serve.js";
