import type { Datastore } from "../../datastore/datastore.js";
import { scopeOf } from "../../datastore/reads/lookups.js";
import { DatastoreError, messageOf } from "../../errors.js";
import { parseGql } from "../../gql/parse.js";
import { GqlSource } from "../../gql/tokens.js";
import { parseBinding } from "../arguments/bindings.js";
import { suggestion } from "../arguments/suggest.js";
import type { Context } from "../command.js";
import { EXIT, exitCodeFor, usageError, type ExitCode } from "../exit.js";
import { kindNames } from "../kind-names.js";
import { printQuery } from "../results/print-query.js";
import { FORMATS, type Format } from "../results/print-rows.js";
import { counted } from "../terminal/amounts.js";
import { safeLine } from "../../safe-text.js";
import { complete } from "./completion.js";
import { splitStatements } from "./statements.js";

export const SHELL_HELP = `End a query with a semicolon. Tab completes, Ctrl-C cancels, and Ctrl-D leaves.
  .kinds            List the kinds
  .format FORMAT    table, json, jsonl or csv
  .bind NAME=VALUE  Bind @NAME to a GQL value
  .help             Show this
  .exit             Leave`;

const DOT_COMMANDS = [".bind", ".exit", ".format", ".help", ".kinds"];

/** The state of a shell, which is fed one line at a time. */
export class Shell {
  /** That of the first failure. */
  exitCode: ExitCode = EXIT.ok;
  ended = false;
  /** A statement that has not had its semicolon yet. */
  pending = "";
  readonly #bindings = new Map<string, unknown>();
  #running: AbortController | undefined;

  constructor(
    private readonly db: Datastore,
    private readonly context: Pick<Context, "write" | "message" | "namespace">,
    private format: Format,
  ) {}

  async accept(line: string): Promise<void> {
    if (this.pending === "" && /^\s*(\.|(exit|quit|help)\s*;?\s*$)/i.test(line))
      return this.#attempt(() => this.#dotCommand(line.trim().replace(/^\.?/, ".").replace(/;$/, "")));
    const { statements, rest } = splitStatements(`${this.pending}${line}\n`);
    this.pending = rest;
    const { signal } = (this.#running = new AbortController());
    for (const text of statements) if (!signal.aborted) await this.#attempt(() => this.#query(text, signal));
    this.#running = undefined;
  }

  /** Drops the unfinished statement, and stops the query that is running. Returns whether there was one. */
  cancel(): boolean {
    this.pending = "";
    this.#running?.abort();
    return this.#running !== undefined;
  }

  async complete(line: string): Promise<[string[], string]> {
    if (this.pending === "" && line.startsWith("."))
      return [DOT_COMMANDS.filter((name) => name.startsWith(line)), line];
    return complete(this.db, splitStatements(this.pending + line).rest).catch(() => [[], line]);
  }

  async #query(text: string, signal: AbortSignal): Promise<void> {
    const { namespace, write, message } = this.context;
    const started = performance.now();
    const statement = parseGql(new GqlSource([text]), { namespace, bindings: this.#bindings });
    const count = await printQuery(scopeOf(this.db), statement, {
      format: this.format,
      write,
      message,
      signal,
    });
    message(
      `${count === undefined ? "Explained" : counted(count, "row")} in ${(performance.now() - started).toFixed(1)} ms`,
    );
  }

  async #dotCommand(line: string): Promise<void> {
    const { namespace, write, message } = this.context;
    const name = line.split(/\s/)[0]!;
    const operand = line.slice(name.length).trim();
    switch (name.toLowerCase()) {
      case ".exit":
      case ".quit":
        this.ended = true;
        return;
      case ".help":
        return message(SHELL_HELP);
      case ".kinds":
        return write((await kindNames(scopeOf(this.db))).map((kind) => `${safeLine(kind)}\n`).join(""));
      case ".bind":
        this.#bindings.set(...parseBinding(operand, namespace));
        return;
      case ".format":
        if (!FORMATS.includes(operand as Format))
          throw usageError(`.format takes one of ${FORMATS.join(", ")}.`);
        this.format = operand as Format;
        return;
      default:
        throw usageError(`There is no command ${name}.${suggestion(name, DOT_COMMANDS) || " See .help."}`);
    }
  }

  /** The shell outlives a failed query, but not the loss of its output. */
  async #attempt(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (this.#running?.signal.aborted) return this.context.message("Cancelled.");
      if (!(error instanceof DatastoreError)) throw error;
      this.context.message(messageOf(error));
      this.exitCode ||= exitCodeFor(error);
    }
  }
}
