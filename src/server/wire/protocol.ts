/** Google's definitions of the protocol, and the two forms that a message takes on the wire. */
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { Root, Type } from "protobufjs";
import { asBuffer } from "../../codec/byte-string.js";
import { messageOf } from "../../errors.js";
import { notInstalled } from "../../optional.js";
import type { Request } from "./messages.js";
import { invalid } from "./status.js";

export const FEATURE = "ancestore/server";
export const PACKAGES = "@grpc/grpc-js google-proto-files";

const FILES = ["google/datastore/v1/datastore.proto", "google/datastore/admin/v1/datastore_admin.proto"];
const SERVICES = ["google.datastore.v1.Datastore", "google.datastore.admin.v1.DatastoreAdmin"];

/** These only define the options of other files, and would take most of the time to load. */
const OPTION_FILES = /^google\/(api\/|protobuf\/descriptor)/;

const PLAIN = { longs: String, enums: String };

export interface Rpc {
  /** As gRPC names it. */
  readonly path: string;
  readonly request: Type;
  readonly reply: Type;
}

export interface Format {
  readonly contentType: string;
  read(type: Type, bytes: Uint8Array): Request;
  write(type: Type, message: object): Buffer;
}

export interface Protocol {
  /** By names such as `runQuery`. */
  readonly rpcs: ReadonlyMap<string, Rpc>;
  readonly binary: Format;
  readonly json: Format;
  type(name: string): Type;
}

let loaded: Protocol | undefined;

export async function loadProtocol(): Promise<Protocol> {
  const { default: protobuf } = await import("protobufjs");
  const { default: protojson } = await import("protobufjs/ext/protojson.js");
  if (loaded) return loaded;

  const directory = protoDirectory();
  // Within a bundle in ESM, protobufjs cannot require it.
  (protobuf.util as { fs?: unknown }).fs ??= fs;
  const root = new protobuf.Root();
  root.resolvePath = (_, file) => (OPTION_FILES.test(file) ? null : join(directory, file));
  root.define("google.protobuf").add(new protobuf.Type("MethodOptions"));
  root.loadSync(FILES).resolveAll();
  const utf8 = new TextDecoder("utf-8", { fatal: true });
  return (loaded = {
    rpcs: rpcsOf(root),
    type: (name) => root.lookupType(name),
    binary: {
      contentType: "application/x-protobuf",
      read: (type, bytes) => parse(type, () => type.decode(bytes)),
      write: (type, message) => asBuffer(type.encode(type.fromObject(message)).finish()),
    },
    json: {
      contentType: "application/json; charset=utf-8",
      read: (type, bytes) => parse(type, () => protojson.fromJsonString(type, utf8.decode(bytes) || "{}")),
      write: (type, message) => Buffer.from(protojson.toJsonString(type, type.fromObject(message))),
    },
  });
}

/** A message as a `google.protobuf.Any`. */
export function pack(protocol: Protocol, name: string, message: object): object {
  const value = protocol.binary.write(protocol.type(name), message);
  return { type_url: `type.googleapis.com/${name}`, value };
}

function parse(type: Type, decode: () => Parameters<Type["toObject"]>[0]): Request {
  try {
    return type.toObject(decode(), PLAIN);
  } catch (error) {
    throw invalid(`The request is not a valid ${type.name}: ${messageOf(error)}`);
  }
}

function rpcsOf(root: Root): Map<string, Rpc> {
  const rpcs = new Map<string, Rpc>();
  for (const service of SERVICES) {
    for (const { name, resolvedRequestType, resolvedResponseType } of root.lookupService(service)
      .methodsArray)
      rpcs.set(name[0]!.toLowerCase() + name.slice(1), {
        path: `/${service}/${name}`,
        request: resolvedRequestType!,
        reply: resolvedResponseType!,
      });
  }
  return rpcs;
}

/** Only the package's files are wanted, and its entry point is slow to load. */
function protoDirectory(): string {
  // A bundle in CommonJS has no import.meta.
  const installed = createRequire(import.meta.url ?? __filename);
  try {
    return dirname(installed.resolve("google-proto-files/package.json"));
  } catch (cause) {
    throw notInstalled(FEATURE, PACKAGES, cause);
  }
}
