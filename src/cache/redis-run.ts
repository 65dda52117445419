import { messageOf } from "../errors.js";

/** What a Keyv adapter for Redis or Valkey has, whether on node-redis or on ioredis. */
interface Adapter {
  readonly client?: RedisClient;
  readonly redis?: RedisClient;
  getClient?(): Promise<unknown>;
}

interface RedisClient {
  info?(section: string): Promise<unknown>;
  on(event: string, listener: () => void): unknown;
  off(event: string, listener: () => void): unknown;
}

/**
 * Which run of a Redis server is answering. One that restarts from a snapshot, or a replica that takes over, brings
 * back tokens that a write had removed. So a value counts only within the run in which it was read.
 */
export class RedisRun {
  /** `undefined` from a new connection until `learn` has asked. It stays empty for any other sort of store. */
  id: string | undefined = "";
  readonly #client: RedisClient | undefined;
  #asking: Promise<void> | undefined;
  readonly #forget = (): void => void (this.id = this.#asking = undefined);

  constructor(private readonly adapter: Adapter | undefined) {
    this.#client = [adapter?.client, adapter?.redis].find((client) => typeof client?.info === "function");
    if (!this.#client) return;
    this.#client.on("connect", this.#forget);
    this.#forget();
  }

  async learn(): Promise<void> {
    await this.adapter?.getClient?.();
    await (this.#asking ??= this.#ask());
  }

  close(): void {
    this.#client?.off("connect", this.#forget);
  }

  /** The answer comes from whichever server is connected by then, and a later connection forgets it again. */
  async #ask(): Promise<void> {
    try {
      this.id = /run_id:(\w+)/.exec(String(await this.#client!.info!("server")))?.[1] ?? "";
    } catch (error) {
      this.#asking = undefined;
      if (!/^(NOPERM|ERR unknown command)/.test(messageOf(error))) throw error;
      this.id = "";
    }
  }
}
