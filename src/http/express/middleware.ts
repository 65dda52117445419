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

/** Middleware that sets `req.ancestore`. */
export function ancestore(options: ScopeOptions<Request>): RequestHandler {
  checkScopeOptions(options);
  return (req, _res, next) => {
    req.ancestore = new RequestScope(req, options);
    next();
  };
}
