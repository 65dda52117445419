import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";

/**
 * A TCP address that stands for another, as a DNS name or a virtual IP does.
 * A change of `target` moves only new connections: the old ones stay open, and stay where they were.
 */
export class Relay {
  /** Milliseconds for which the target's bytes are held back. Those still held when the target closes are lost. */
  lag = 0;
  readonly #server = createServer({ noDelay: true }, (client) => this.#join(client)).unref();

  private constructor(public target: number) {}

  static async start(target: number): Promise<Relay> {
    const relay = new Relay(target);
    await once(relay.#server.listen(0, "127.0.0.1"), "listening");
    return relay;
  }

  get port(): number {
    return (this.#server.address() as AddressInfo).port;
  }

  #join(client: Socket): void {
    const server = connect({ host: "127.0.0.1", port: this.target, noDelay: true });
    const held: Buffer[] = [];
    const release = (): void => void (client.writable && client.write(held.shift()!));
    client.pipe(server);
    server.on("data", (bytes: Buffer) => {
      if (held.push(bytes) === 1 && this.lag === 0) release();
      else setTimeout(release, this.lag);
    });
    server.on("error", () => client.destroy()).on("close", () => client.end());
    client.on("error", () => server.destroy()).on("close", () => server.destroy());
  }
}
