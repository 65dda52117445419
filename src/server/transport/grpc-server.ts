import { createRequire } from "node:module";
import { dirname } from "node:path";
import type { handleUnaryCall, Server, ServiceDefinition } from "@grpc/grpc-js";
import { loadOptional } from "../../optional.js";
import { METHODS, type Method, type Service } from "../service.js";
import type { Request } from "../wire/messages.js";
import { toStatus } from "../wire/status.js";

const PACKAGES = "@grpc/grpc-js @grpc/proto-loader google-proto-files";

export interface GrpcServer {
  readonly server: Server;
  readonly injector: ReturnType<Server["createConnectionInjector"]>;
}

let definition: ServiceDefinition | undefined;

/** It has no port of its own. Connections are handed to it. */
export async function createGrpcServer(service: Service, maxRequestBytes: number): Promise<GrpcServer> {
  const [grpc, loader, manifest] = await loadOptional(
    "ancestore/server",
    PACKAGES,
    async () =>
      [
        await import("@grpc/grpc-js"),
        await import("@grpc/proto-loader"),
        // Only its files are wanted, and its entry point is slow to load.
        createRequire(import.meta.url).resolve("google-proto-files/package.json"),
      ] as const,
  );
  definition ??= loader.loadSync("google/datastore/v1/datastore.proto", {
    includeDirs: [dirname(manifest)],
    longs: String,
    enums: String,
  })["google.datastore.v1.Datastore"] as ServiceDefinition;

  const methods = Object.values(definition);
  const handler = (method: Method): handleUnaryCall<Request, object> => {
    const { responseSerialize } = methods.find(({ originalName }) => originalName === method)!;
    const sizeOfReply = (response: object): number => responseSerialize(response).length;
    return ({ request }, reply) => {
      service.handle(method, request, sizeOfReply).then(
        (response) => reply(null, response),
        (error: unknown) => reply(toStatus(error)),
      );
    };
  };
  const server = new grpc.Server({ "grpc.max_receive_message_length": maxRequestBytes });
  server.addService(
    definition,
    Object.fromEntries(Object.keys(METHODS).map((name) => [name, handler(name as Method)])),
  );
  return { server, injector: server.createConnectionInjector(grpc.ServerCredentials.createInsecure()) };
}
