/** What the apps store, and what they and the test say to each other. */
import { Datastore, defineModel, Model, type Change, type DatastoreOptions } from "ancestore";
import { postgres } from "ancestore/postgres";

export const ACCOUNTS = 20;
export const OPENING_BALANCE = 1000;
/** Enough for an index build to take several commits. */
export const SEEDED_TICKETS = 1500;

export class Account extends Model {
  name!: string;
  balance!: number;
}
defineModel(Account, { kind: "Account", id: "name", properties: { balance: {} } });

/** Is created in the transaction that moves the money. */
export class Transfer extends Model {
  token!: string;
  from!: string;
  to!: string;
  amount!: number;
}
defineModel(Transfer, {
  kind: "Transfer",
  id: "token",
  properties: { from: { index: false }, to: { index: false }, amount: { index: false } },
});

const TICKET = {
  kind: "Ticket",
  id: { field: "id", auto: true },
  properties: { token: {}, shelf: {} },
} as const;

export class Ticket extends Model {
  id!: number;
  token!: string;
  shelf!: number;
}
defineModel(Ticket, TICKET);

/** The same kind in a later release. Opening a database with it builds `INDEX`. */
export class IndexedTicket extends Model {
  id!: number;
  token!: string;
  shelf!: number;
}
defineModel(IndexedTicket, { ...TICKET, indexes: [["shelf", "-token"]] });

export const INDEX = "Ticket(shelf, -token)";

export function open(connectionString: string, options: DatastoreOptions = {}): Promise<Datastore> {
  const engine = postgres({ connectionString });
  return Datastore.open({ engine, models: [Account, Transfer, Ticket], ...options });
}

export const accountName = (n: number): string => `account ${n % ACCOUNTS}`;

export async function seed(url: string): Promise<void> {
  await using db = await open(url, { changes: { retain: { age: 86_400_000 } } });
  await db.putAll(
    Array.from({ length: ACCOUNTS }, (_, n) =>
      Account.of({ name: accountName(n), balance: OPENING_BALANCE }),
    ),
  );
  await db.putAll(
    Array.from({ length: SEEDED_TICKETS }, (_, n) => Ticket.of({ token: `seed ${n}`, shelf: n % 10 })),
  );
}

/** One line that tells a change from any other that could have had its offset. */
export function describeChange({ offset, time, type, key }: Change): string {
  return `${offset} ${type} ${key.toString()} ${Number(time)}`;
}

export interface Call {
  readonly type: "call";
  readonly action: "transfer" | "ticket" | "allocate" | "build" | "follow" | "close";
  /** Unique to the call, and stored by a transfer or a ticket. */
  readonly token: string;
  readonly started: number;
  readonly ended: number;
  readonly error?: { readonly code: string; readonly message: string };
  /** The automatic ids that it was given. */
  readonly ids?: readonly number[];
}

export type Report =
  | Call
  | { readonly type: "change"; readonly offset: number; readonly description: string }
  | { readonly type: "building" }
  | { readonly type: "hung"; readonly action: Call["action"] }
  | { readonly type: "idle" };

/** After "stop" an app writes no more, and reports "idle". It follows the log until "close". */
export type Order = "build" | "stop" | "close";
