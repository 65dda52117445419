/** Other programs on the machine can reach loopback, and so can any web page, through the browser. */
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import { hostName, isLocalHost } from "../../loopback.js";

/** Why a request is refused, if it is. */
export function refusalOf({ headers }: IncomingMessage, given: string, token: string): string | undefined {
  // The port may be any, as it is behind a tunnel.
  const { host = "", origin } = headers;
  if (!isLocalHost(hostName(host))) return "The studio answers only to a local name.";
  if (origin !== undefined && origin !== `http://${host}`) return "Another web page may not use the studio.";
  if (!timingSafeEqual(digest(given), digest(token)))
    return "The token is wrong. Open the address that the studio printed when it started.";
  return undefined;
}

export function safetyHeaders(nonce: string): OutgoingHttpHeaders {
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "connect-src 'self'",
    "img-src 'self' data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ];
  return {
    "content-security-policy": policy.join("; "),
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    // The address holds the token. With no-referrer, the page's own posts would lose their Origin.
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
  };
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}
