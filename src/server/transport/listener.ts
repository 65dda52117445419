/** One port for gRPC and for HTTP/1, as an emulator has. The first bytes of a connection say which it is. */
import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";
import { DatastoreError, messageOf } from "../../errors.js";

/** How long calls in flight get to finish at shutdown, in milliseconds. */
const GRACE = 5000;

/** HTTP/2 starts with "PRI", and no HTTP/1 request that is served here does. */
const PREFACE = "PR";

/** A server with no port of its own. */
export interface Transport {
  accept(socket: Socket): void;
  /** Ends each connection once it has no call in flight. */
  drain(): void;
  destroy?(): void;
}

export interface Listener {
  readonly address: AddressInfo;
  close(): Promise<void>;
}

export async function listen(
  grpc: Transport,
  http: Transport,
  host: string,
  port: number,
): Promise<Listener> {
  const transports = [grpc, http];
  const sockets = new Set<Socket>();
  const silent = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    silent.add(socket);
    socket.on("error", () => socket.destroy());
    socket.on("close", () => (sockets.delete(socket), silent.delete(socket)));
    socket.on("readable", function route() {
      const start = socket.read(PREFACE.length) as Buffer | null;
      if (!start) return;
      socket.off("readable", route);
      silent.delete(socket);
      if (start.length < PREFACE.length) return void socket.destroy();
      socket.unshift(start);
      (start.toString("latin1") === PREFACE ? grpc : http).accept(socket);
    });
  });

  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    for (const transport of transports) transport.destroy?.();
    throw new DatastoreError(
      "INVALID_ARGUMENT",
      `Cannot listen on port ${port} of ${host}: ${messageOf(error)}`,
      { cause: error },
    );
  }
  return {
    address: server.address() as AddressInfo,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of silent) socket.destroy();
      const impatience = setTimeout(() => sockets.forEach((socket) => socket.destroy()), GRACE);
      for (const transport of transports) transport.drain();
      await closed;
      clearTimeout(impatience);
      for (const transport of transports) transport.destroy?.();
    },
  };
}
