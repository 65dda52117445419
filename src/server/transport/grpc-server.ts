import type { Socket } from "node:net";
import type { sendUnaryData, ServerUnaryCall } from "@grpc/grpc-js";
import { loadOptional } from "../../optional.js";
import { isMethod, type Service } from "../service.js";
import { FEATURE, PACKAGES } from "../wire/protocol.js";
import { toStatus } from "../wire/status.js";
import type { Transport } from "./listener.js";

/** Messages pass through gRPC as bytes, so that a malformed one is refused as it is over HTTP. */
const asItIs = (bytes: Buffer): Buffer => bytes;

export async function grpcTransport(service: Service, maxRequestBytes: number): Promise<Transport> {
  const grpc = await loadOptional(FEATURE, "@grpc/grpc-js", () => import("@grpc/grpc-js"), PACKAGES);
  const server = new grpc.Server({
    "grpc.max_receive_message_length": maxRequestBytes,
    "grpc.enable_channelz": 0,
  });
  const { rpcs, binary } = service.protocol;
  for (const [method, rpc] of rpcs) {
    if (!isMethod(method)) continue;
    const answer = async (bytes: Buffer): Promise<Buffer> =>
      binary.write(rpc.reply, await service.handle(method, binary.read(rpc.request, bytes)));
    const handler = ({ request }: ServerUnaryCall<Buffer, Buffer>, reply: sendUnaryData<Buffer>): void => {
      answer(request).then(
        (bytes) => reply(null, bytes),
        (error: unknown) => {
          const { code, message } = toStatus(error);
          reply({ code, details: message });
        },
      );
    };
    server.register(rpc.path, handler, asItIs, asItIs, "unary");
  }
  const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  return {
    accept: (socket: Socket) => injector.injectConnection(socket),
    drain: () => server.tryShutdown(() => {}),
    destroy: () => server.forceShutdown(),
  };
}
