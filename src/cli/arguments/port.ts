import { usageError } from "../exit.js";

export function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw usageError(`--port takes a number up to 65535, got "${text}".`);
}
