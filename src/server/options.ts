import {
  checkArray,
  checkBoolean,
  checkFunction,
  checkInteger,
  checkOptions,
  invalidArgument,
} from "../arguments.js";
import { describe } from "../describe.js";
import { projectOf } from "../key/key-parts.js";
import { DEFAULT_APP } from "../key/key.js";
import { isProjectId } from "./wire/partitions.js";

/** Where {@link serve} listens, what it allows, and its limits. */
export interface ServerOptions {
  /** The default is 8081. With 0, any free port. */
  readonly port?: number | undefined;
  /** The default is 127.0.0.1. The server has no authentication, and warns if this is not loopback. */
  readonly host?: string | undefined;
  /** The project whose entities models see. The default is the database's app, or if it has none the first to write. */
  readonly project?: string | undefined;
  /** Lets `POST /reset` delete every entity and `POST /shutdown` stop the server, and answers `POST /persist`. */
  readonly allowReset?: boolean | undefined;
  /** The web pages that may call the server, such as `http://localhost:5173`. By default, none. */
  readonly allowOrigins?: readonly string[] | undefined;
  /** Names other than `localhost` by which HTTP requests may reach a server on loopback. */
  readonly allowHosts?: readonly string[] | undefined;
  /** An `index.yaml`, whose indexes are built before the server listens. */
  readonly indexFile?: string | URL | undefined;
  /** Refuses a query for which Datastore would need a composite index that is not there. */
  readonly requireIndexes?: boolean | undefined;
  /** The default is 10 MiB. */
  readonly maxRequestBytes?: number | undefined;
  /** How many transactions may be open at once. The default is 500. */
  readonly maxTransactions?: number | undefined;
  /** A transaction expires when it has not been used for this many milliseconds. The default is 60 seconds. */
  readonly transactionIdleTimeout?: number | undefined;
  /** A transaction expires at this age in milliseconds, used or not. The default is 270 seconds. */
  readonly transactionLifetime?: number | undefined;
  /** Gets the server's warnings. The default is `process.emitWarning`. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

type Optional = "project" | "indexFile";

export type Settings = Pick<ServerOptions, Optional> & {
  readonly [Name in Exclude<keyof ServerOptions, Optional>]-?: NonNullable<ServerOptions[Name]>;
};

const DEFAULTS: Settings = {
  port: 8081,
  host: "127.0.0.1",
  project: undefined,
  allowReset: false,
  allowOrigins: [],
  allowHosts: [],
  indexFile: undefined,
  requireIndexes: false,
  maxRequestBytes: 10 * 1024 * 1024,
  maxTransactions: 500,
  transactionIdleTimeout: 60_000,
  transactionLifetime: 270_000,
  onWarning: (message) => process.emitWarning(message),
};

/** A longer timer would fire at once. */
const MAX_LIMIT = 2 ** 31 - 1;

/** @param app The database's. */
export function settingsOf(options: ServerOptions, app: string): Settings {
  checkOptions("serve", options, Object.keys(DEFAULTS));
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const settings: Settings = { ...DEFAULTS, ...Object.fromEntries(given) };
  const { host, indexFile, allowOrigins, allowHosts } = settings;
  // To `listen`, an empty host means every interface.
  if (typeof host !== "string" || host === "")
    throw invalidArgument(`host must be a name or an address, got ${describe(host)}.`);
  checkInteger("port", settings.port, 0);
  checkFunction("onWarning", settings.onWarning);
  checkBoolean("requireIndexes", settings.requireIndexes);
  checkArray("allowOrigins", allowOrigins);
  checkArray("allowHosts", allowHosts);
  if (indexFile !== undefined && typeof indexFile !== "string" && !(indexFile instanceof URL))
    throw invalidArgument(`indexFile must be the path of a file, got ${describe(indexFile)}.`);
  const project = settings.project ?? (app === DEFAULT_APP ? undefined : projectOf(app));
  if (project !== undefined && !isProjectId(project))
    throw invalidArgument(
      `${describe(project)} cannot be a project id. Set project to at most 100 letters, digits and hyphens.`,
    );
  const limit = (name: keyof Settings): number =>
    Math.min(checkInteger(name, settings[name] ?? DEFAULTS[name], 1), MAX_LIMIT);
  return {
    ...settings,
    project,
    allowReset: settings.allowReset === true,
    allowOrigins: allowOrigins.map(checkOrigin),
    allowHosts: allowHosts.map(checkHostName),
    maxRequestBytes: limit("maxRequestBytes"),
    maxTransactions: limit("maxTransactions"),
    transactionIdleTimeout: limit("transactionIdleTimeout"),
    transactionLifetime: limit("transactionLifetime"),
  };
}

function checkOrigin(text: unknown): string {
  const url = typeof text === "string" && URL.canParse(text) ? new URL(text) : undefined;
  if (url && url.href === `${url.origin}/`) return url.origin;
  throw invalidArgument(`An origin is like "http://localhost:5173", with no path. Got ${describe(text)}.`);
}

function checkHostName(text: unknown): string {
  if (typeof text === "string" && /^[\w.-]+$/.test(text)) return text.toLowerCase();
  throw invalidArgument(
    `A host to allow is a name with no port, like "datastore.test". Got ${describe(text)}.`,
  );
}
