import { accessSync, constants } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { handleUnaryCall, Server, ServiceDefinition } from "@grpc/grpc-js";
import { loadOptional, notInstalled } from "../../optional.js";
import { METHODS, type Method, type Service } from "../service.js";
import type { Request } from "../wire/messages.js";
import { toStatus } from "../wire/status.js";

const SERVICE_FILE = "google/datastore/v1/datastore.proto";
const FEATURE = "ancestore/server";
const PACKAGES = "@grpc/grpc-js @grpc/proto-loader google-proto-files";

export interface GrpcServer {
  readonly server: Server;
  readonly injector: ReturnType<Server["createConnectionInjector"]>;
}

let definition: ServiceDefinition | undefined;

/** It has no port of its own. Connections are handed to it. */
export async function createGrpcServer(service: Service, maxRequestBytes: number): Promise<GrpcServer> {
  const grpc = await loadOptional(FEATURE, "@grpc/grpc-js", () => import("@grpc/grpc-js"), PACKAGES);
  const loader = await loadOptional(
    FEATURE,
    "@grpc/proto-loader",
    () => import("@grpc/proto-loader"),
    PACKAGES,
  );
  definition ??= loader.loadSync(SERVICE_FILE, {
    includeDirs: [protoDirectory()],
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

/** Only the package's files are wanted, and its entry point is slow to load. */
function protoDirectory(): string {
  // A bundle in CommonJS has no import.meta.
  const installed = createRequire(import.meta.url ?? __filename);
  let directory: string;
  try {
    directory = dirname(installed.resolve("google-proto-files/package.json"));
  } catch (cause) {
    throw notInstalled(FEATURE, PACKAGES, cause);
  }
  // The loader makes the same call, and reports any failure as a missing file, even a permission that Deno withholds.
  accessSync(join(directory, SERVICE_FILE), constants.R_OK);
  return directory;
}
