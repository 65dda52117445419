/**
 * Any web page can make a browser send requests to loopback. One from another site carries an `Origin`. One from a site
 * whose name has been pointed at 127.0.0.1 may not, but its `Host` gives it away.
 */
import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import { quote } from "../../describe.js";
import { hostName, isLocalHost } from "../../loopback.js";

export interface Allowed {
  readonly origins: readonly string[];
  /** Names besides the local ones, in lower case. Absent if the server is not on loopback, and any name may be its own. */
  readonly hosts: readonly string[] | undefined;
}

export function refusalOfPage({ headers }: IncomingMessage, { origins, hosts }: Allowed): string | undefined {
  const { origin, host = "localhost" } = headers;
  if (origin !== undefined && !origins.includes(origin))
    return `A web page at ${quote(origin)} may not use this server. Allow it with --allow-origin, or allowOrigins.`;
  const name = hostName(host);
  if (hosts && !isLocalHost(name) && !hosts.includes(name))
    return `This server does not answer to the name ${quote(name)}. Allow it with --allow-host, or allowHosts.`;
  return undefined;
}

export function corsHeaders({ headers }: IncomingMessage, { origins }: Allowed): OutgoingHttpHeaders {
  if (headers.origin === undefined || !origins.includes(headers.origin)) return {};
  return {
    "access-control-allow-origin": headers.origin,
    "access-control-allow-methods": "GET, POST, DELETE",
    "access-control-allow-headers": headers["access-control-request-headers"] ?? "content-type",
    vary: "origin",
  };
}
