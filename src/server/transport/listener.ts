/** One port for gRPC and for plain HTTP, where test suites expect an emulator's health check and reset. */
import { once } from "node:events";
import { createServer as createHttpServer, type IncomingMessage } from "node:http";
import { createServer, type AddressInfo, type Socket } from "node:net";
import { DatastoreError, messageOf } from "../../errors.js";
import type { GrpcServer } from "./grpc-server.js";

/** How long calls in flight get to finish at shutdown, in milliseconds. */
const GRACE = 5000;

/** HTTP/2 starts with "PRI", and no HTTP/1 request that is served here does. */
const PREFACE = "PR";

export interface Listener {
  readonly address: AddressInfo;
  close(): Promise<void>;
}

/** @param reset Absent if clients may not reset. */
export async function listen(
  grpc: GrpcServer,
  host: string,
  port: number,
  reset: (() => Promise<void>) | undefined,
): Promise<Listener> {
  const http = createHttpServer((request, response) => {
    void answer(request, reset)
      .catch((error: unknown): [number, string] => [500, messageOf(error)])
      .then(([status, text]) =>
        response.writeHead(status, { "content-type": "text/plain", connection: "close" }).end(`${text}\n`),
      );
  });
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
      if (start.toString("latin1") === PREFACE) grpc.injector.injectConnection(socket);
      else http.emit("connection", socket);
    });
  });

  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    grpc.server.forceShutdown();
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
      grpc.server.tryShutdown(() => {});
      await closed;
      clearTimeout(impatience);
      grpc.server.forceShutdown();
    },
  };
}

async function answer(
  { method, url, headers }: IncomingMessage,
  reset: (() => Promise<void>) | undefined,
): Promise<[status: number, text: string]> {
  if (method === "GET" && url === "/") return [200, "Ok"];
  if (method !== "POST" || url !== "/reset")
    return [501, "ancestore serves the Datastore API over gRPC only."];
  if (!reset) return [403, "This server does not allow a reset. Start it with --allow-reset, or allowReset."];
  // Any web page can make a browser post to loopback.
  if (headers.origin !== undefined) return [403, "A reset cannot be asked for from a web page."];
  await reset();
  return [200, "Reset"];
}
