import { isLoopback } from "../../loopback.js";

/** What to tell whoever has bound the server to this IP address, unless only this machine can reach it. */
export function exposureWarning(address: string): string | undefined {
  if (isLoopback(address)) return undefined;
  return `The Datastore server listens on ${address} with no authentication and no encryption. Whoever can reach it can read and change every entity.`;
}
