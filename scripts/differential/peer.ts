import { Client, credentials, status } from "@grpc/grpc-js";
import type { Request } from "../../src/server/wire/messages.js";
import type { Protocol } from "../../src/server/wire/protocol.js";

const TIMEOUT = 30_000;

/** An answer that is an error, as opposed to a failure to get one. */
export class Refusal extends Error {
  constructor(
    readonly status: string,
    message: string,
  ) {
    super(message);
  }
}

/** One of the two servers. Google's high-level client would hide the differences between values. */
export class Peer implements Disposable {
  projectId = "";
  readonly #client: Client;

  constructor(
    private readonly address: string,
    private readonly protocol: Protocol,
  ) {
    this.#client = new Client(address, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
  }

  call<Reply>(method: string, request: Request): Promise<Reply> {
    const { binary, rpcs } = this.protocol;
    const rpc = rpcs.get(method)!;
    return new Promise((resolve, reject) =>
      this.#client.makeUnaryRequest(
        rpc.path,
        (message: object) => binary.write(rpc.request, message),
        (bytes) => binary.read(rpc.reply, bytes) as Reply,
        { ...(this.#inProject(request) as Request), projectId: this.projectId },
        { deadline: Date.now() + TIMEOUT },
        (error, reply) => {
          if (!error) resolve(reply!);
          else if (error.code === status.UNAVAILABLE || error.code === status.DEADLINE_EXCEEDED)
            reject(new Error(`${this.address} does not answer: ${error.details}`));
          else reject(new Refusal(status[error.code], error.details));
        },
      ),
    );
  }

  [Symbol.dispose](): void {
    this.#client.close();
  }

  /** Keys are generated without a project, so that they can be used again in a fresh one. */
  #inProject(part: unknown): unknown {
    if (typeof part !== "object" || part === null || part instanceof Uint8Array) return part;
    if (Array.isArray(part)) return part.map((element) => this.#inProject(element));
    if ("namespaceId" in part) return { ...part, projectId: this.projectId };
    return Object.fromEntries(Object.entries(part).map(([name, value]) => [name, this.#inProject(value)]));
  }
}
