import type { NextFunction, Request, RequestHandler, Response } from "express";
import { checkFunction } from "../../arguments.js";

/**
 * Sends a handler's rejection to the error handlers. Express 5 does that itself; under 4 it would end the process.
 *
 * @example
 * app.get("/notes", asyncRoute(async (req, res) => res.json(await req.ancestore.page(Note))));
 */
export function asyncRoute<Params = Request["params"]>(
  handler: (req: Request<Params>, res: Response, next: NextFunction) => Promise<unknown>,
): RequestHandler<Params> {
  checkFunction("asyncRoute's argument", handler);
  return (req, res, next) => {
    // To `next`, a falsy reason would mean that all went well.
    Promise.resolve(handler(req, res, next)).catch((error: unknown) =>
      next(error || new Error("A route was rejected with no reason.")),
    );
  };
}
