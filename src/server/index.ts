export { serve, type DatastoreServer, type ServerOptions } from "./serve.js";
