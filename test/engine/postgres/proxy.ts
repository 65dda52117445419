import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { onTestFinished } from "vitest";

const READY_FOR_QUERY = Buffer.from("Z\0\0\0\x05");

export interface Proxy {
  readonly url: string;
  /** How many `COMMIT`s the clients have sent. */
  commits: number;
  /** How many times the server has finished answering. */
  roundTrips: number;
  /** Breaks the next connection that sends this text: in place of passing it on, or in place of the answer. */
  cutAt(text: string, lose: "request" | "answer"): void;
  /** Holds back the next request with this text. It resolves, once there is one, with the function that sends it on. */
  holdAt(text: string): Promise<() => void>;
  /** Passes nothing on from now, on old connections and new, and closes none. */
  freeze(): void;
  /** Sends new connections to this server. The old ones stay as they are. */
  pointAt(url: string): void;
  /** The most connections that have been open at once. */
  peak: number;
}

/** Stands on loopback in front of a PostgreSQL that the tests started, until the test ends. */
export async function startProxy(target: string): Promise<Proxy> {
  const sockets = new Set<Socket>();
  let planned: { text: string; lose: string } | undefined;
  let held: { text: string; resolve(send: () => void): void } | undefined;
  let frozen = false;
  let connections = 0;
  const server = createServer({ noDelay: true }, (client) => {
    if (frozen) return void sockets.add(client.on("error", () => {}).pause());
    proxy.peak = Math.max(proxy.peak, ++connections);
    client.on("close", () => connections--);
    const upstream = connect({ port: Number(new URL(target).port), host: "127.0.0.1", noDelay: true });
    const cut = () => [client, upstream].forEach((socket) => socket.destroy());
    for (const socket of [client, upstream]) sockets.add(socket.on("error", cut).on("close", cut));
    let doomed = false;
    client.on("data", (bytes) => {
      if (bytes.includes("COMMIT\0")) proxy.commits++;
      const lose = planned && bytes.includes(planned.text) ? planned.lose : undefined;
      if (lose) [planned, doomed] = [undefined, true];
      if (lose === "request") cut();
      else if (held && bytes.includes(held.text)) held = void held.resolve(() => upstream.write(bytes));
      else upstream.write(bytes);
    });
    upstream.on("data", (bytes: Buffer) => {
      if (bytes.subarray(-6, -1).equals(READY_FOR_QUERY)) proxy.roundTrips++;
      return doomed ? cut() : client.write(bytes);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const url = Object.assign(new URL(target), { port: (server.address() as AddressInfo).port }).href;
  const proxy: Proxy = {
    url,
    commits: 0,
    roundTrips: 0,
    peak: 0,
    cutAt: (text, lose) => void (planned = { text, lose }),
    holdAt: (text) => new Promise((resolve) => (held = { text, resolve })),
    freeze() {
      frozen = true;
      for (const socket of sockets) socket.removeAllListeners("data");
    },
    pointAt: (other) => void ([target, frozen] = [other, false]),
  };
  return proxy;
}
