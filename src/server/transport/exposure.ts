/** What to tell whoever has bound the server to this IP address, unless only this machine can reach it. */
export function exposureWarning(address: string): string | undefined {
  if (address === "::1" || /^(::ffff:)?127\./.test(address)) return undefined;
  return `The Datastore server listens on ${address} with no authentication and no encryption. Whoever can reach it can read and change every entity.`;
}
