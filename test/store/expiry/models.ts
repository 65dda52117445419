import { defineModel, Key, Model } from "ancestore";

export const OWNER = Key.of("Owner", "ada");

export class Lease extends Model {
  declare name: string;
  declare token: string;
  declare group: string;
  declare size: number;
  declare tags: string[];
  declare until: Date | undefined;
}
defineModel(Lease, {
  id: "name",
  properties: { token: { unique: true }, group: {}, size: {}, tags: {} },
  expiresAt: "until",
  indexes: [["group", "-size"], { ancestor: true, fields: ["size"] }],
});

/** The same kind, before it had an expiry. */
export class EndlessLease extends Model {
  declare name: string;
  declare token: string;
  declare until: Date | undefined;
}
defineModel(EndlessLease, { kind: "Lease", id: "name", properties: { token: { unique: true }, until: {} } });

export function lease(name: string, expiry?: number, size = 1): Lease {
  const until = expiry === undefined ? undefined : new Date(expiry);
  return Lease.of({ parent: OWNER, name, token: name, group: "g", size, tags: ["x", "y"], until });
}

export const keyOf = (name: string): Key<Lease> => Lease.key(name, OWNER);
