import { isIPv4 } from "node:net";

/** Whether only this machine can reach an IP address. */
export function isLoopback(address: string): boolean {
  const v4 = address.replace(/^::ffff:/, "");
  return address === "::1" || (isIPv4(v4) && v4.startsWith("127."));
}

/** The name in a `Host` header, in lower case and without its port. */
export function hostName(header: string): string {
  return header.replace(/:\d*$/, "").toLowerCase();
}

/** Whether a name from `hostName` means this machine whatever DNS says. */
export function isLocalHost(name: string): boolean {
  const address = name.replace(/^\[(.*)\]$/, "$1");
  return /(^|\.)localhost\.?$/.test(name) || isLoopback(address) || address === "0.0.0.0" || address === "::";
}
