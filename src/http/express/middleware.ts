import type { Request, RequestHandler } from "express";
import { RequestScope } from "../request-scope.js";
import { checkScopeOptions, type ScopeOptions } from "../scope-options.js";

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- This is how Express's types are extended.
  namespace Express {
    interface Request {
      /** Set by the `ancestore()` middleware. */
      ancestore: RequestScope;
    }
  }
}

/**
 * Makes the middleware that sets `req.ancestore`, the request's {@link RequestScope}.
 *
 * @example
 * app.use(ancestore({ db }));
 * app.get("/notes/:note", async (req, res) => res.json(await req.ancestore.load(Note, "note")));
 */
export function ancestore(options: ScopeOptions<Request>): RequestHandler {
  checkScopeOptions(options);
  return (req, _res, next) => {
    req.ancestore = new RequestScope(req, options);
    next();
  };
}
