/** What a command declares, and what it is given to run with. */
import type { Readable } from "node:stream";
import type { Datastore } from "../datastore/datastore.js";
import type { Location } from "./arguments/location.js";
import type { ExitCode } from "./exit.js";
import type { Io } from "./terminal/io.js";

export interface Option {
  readonly type: "string" | "boolean";
  readonly description: string;
  /** What the help calls its value, such as `FILE`. */
  readonly value?: string;
  /** The only values that it takes. */
  readonly choices?: readonly string[];
  readonly short?: string;
  readonly multiple?: boolean;
}

export type Options = Readonly<Record<string, Option>>;

type ValueOf<O extends Option> = O extends { readonly multiple: true }
  ? string[]
  : O extends { readonly choices: readonly (infer Choice)[] }
    ? Choice
    : O extends { readonly type: "boolean" }
      ? boolean
      : O extends { readonly type: "string" }
        ? string
        : string | string[] | boolean;

export type OptionValues<O extends Options> = { readonly [Name in keyof O]?: ValueOf<O[Name]> };

export interface Command<O extends Options = Options> {
  /** One sentence. */
  readonly summary: string;
  /** What follows the command's name, such as `KEY... [options]`. */
  readonly usage: string;
  /** More for the help to say. */
  readonly details?: string;
  /** Whole command lines. */
  readonly examples: readonly string[];
  /** Besides `--db`, `--table`, `--namespace`, `--app` and `--help`, which every command takes. */
  readonly options: O;
  /** How many arguments it takes. Left out, the command checks them itself. */
  readonly positionals?: readonly [least: number, most: number];
  /** What it throws is reported, and decides the exit code. */
  run(context: Context<O>): Promise<ExitCode | void>;
}

export interface OpenMode {
  readonly readOnly?: boolean;
  /** Without this, a database that does not exist is `NOT_FOUND`, and nothing is created. */
  readonly create?: boolean;
  /** In place of `--db`. */
  readonly db?: string | undefined;
}

export interface Context<O extends Options = Options> {
  readonly positionals: readonly string[];
  readonly options: OptionValues<O>;
  /** Absent unless `--namespace` was given. */
  readonly namespace: string | undefined;
  /** Absent unless `--app` was given. */
  readonly app: string | undefined;
  readonly stdin: Readable;
  /** The streams themselves, and the environment. */
  readonly io: Io;
  /** Where the database is. It throws if none was named. */
  location(this: void): Location;
  /** The root handle, or with `--namespace` that namespace's view. It is closed when the command ends. */
  open(this: void, mode?: OpenMode): Promise<Datastore>;
  /** Sends data to stdout, and waits while the reader is behind. It throws once the reader has gone. */
  write(this: void, text: string): Promise<void>;
  /** Prints a line on stderr, with control characters and passwords made harmless. */
  message(this: void, text: string): void;
  /** Replaces the status line, on a terminal only. It may be called as often as is convenient. */
  progress(this: void, text: string): void;
  /** From this call on, the first Ctrl-C or SIGTERM aborts the signal in place of ending the process. */
  interruption(this: void): AbortSignal;
}

/** Infers the types of the option values. */
export function defineCommand<const O extends Options>(command: Command<O>): Command<O> {
  return command;
}
