/** What is needed of `pg`'s clients beyond its documented calls. Each does less, and no harm, where a member is absent. */
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { promisify } from "node:util";
import type { Client, Pool } from "pg";

interface Internals {
  readonly connection?: { readonly stream?: Duplex & Partial<Pick<Socket, "bytesRead" | "bytesWritten">> };
  /** The server's process, as the handshake named it. A pooler makes one up. */
  readonly processID?: number;
  readonly _connecting?: boolean;
}

interface Hooks {
  onConnect?(client: Client): unknown;
  verify?(client: Client, done: (error?: Error) => void): void;
}

/** Closes a socket without the goodbye that a silent server would never return. */
export function sever(pgClient: Client): void {
  pgClient.on("error", () => {});
  (pgClient as Internals).connection?.stream?.destroy();
  void pgClient.end().catch(() => {});
}

/** A handshake that gets no answer keeps its place in the pool, and the pool offers no way to end it. */
export function severHandshakes(pool: Pool): void {
  for (const pgClient of (pool as { _clients?: Internals[] })._clients ?? [])
    if (pgClient._connecting) pgClient.connection?.stream?.destroy();
}

export function trafficOf(pgClient: Client): number {
  const stream = (pgClient as Internals).connection?.stream;
  return stream ? (stream.bytesRead ?? 0) + (stream.bytesWritten ?? 0) - stream.writableLength : 0;
}

export function processOf(pgClient: Client): number | undefined {
  return (pgClient as Internals).processID;
}

/** A client with the pool's settings that does not count against its size. It is not connected yet. */
export function clientBeside(pool: Pool): Client {
  const pgClient = new (pool as unknown as { Client: typeof Client }).Client(pool.options);
  return pgClient.on("error", () => {});
}

/** Connects such a client as the pool would, with the hooks by which an application sets a role or a search path. */
export async function connectLikePool(pool: Pool, pgClient: Client): Promise<void> {
  const hooks = pool.options as Hooks;
  await pgClient.connect();
  await hooks.onConnect?.(pgClient);
  pool.emit("connect", pgClient);
  if (hooks.verify) await promisify(hooks.verify.bind(hooks))(pgClient);
}
