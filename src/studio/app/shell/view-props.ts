import type { Outline } from "../../protocol.js";
import type { Route } from "../routes.js";

export interface ViewProps {
  readonly route: Route;
  readonly outline: Outline;
  /** By kind, in this namespace. Absent until they are known. */
  readonly counts: ReadonlyMap<string, number> | undefined;
}
