/** Which calls to an engine a fault strikes. */
import { createHash } from "node:crypto";
import { checkInteger, checkOptions } from "../arguments.js";
import { describe } from "../describe.js";
import { DatastoreError } from "../errors.js";

/**
 * A call that a fault can strike. A `write` is a commit that changes entities, as opposed to one that leases ids or
 * keeps up the catalog.
 * @inline
 */
export type EngineCall = "open" | "get" | "snapshot" | "scan" | "commit" | "write";

/** Which calls to an engine a fault strikes, and when. */
export interface FaultOptions {
  /** The calls to strike. A `write` is a commit that changes entities. The default is every call but `open`. */
  readonly on?: EngineCall | readonly EngineCall[];
  /** Strike before the real call, which is the default, or once it has succeeded. */
  readonly when?: "before" | "after";
  /** How many calls to let through first. */
  readonly skip?: number;
  /** How many calls to strike. The default is 1, or `Infinity` with a `probability`. */
  readonly times?: number;
  /** The chance, from 0 to 1, that a call is struck. */
  readonly probability?: number;
  /** The same seed strikes the same calls. The default is 0. */
  readonly seed?: number;
}

/** A failure or a delay that has been set, as `fail` and `delay` return it. */
export interface Fault {
  /** How many calls it has struck. */
  readonly count: number;
  /** Resolves when it first strikes. */
  readonly reached: Promise<void>;
  /** Ends the fault, and lets the calls that it is delaying go on. */
  clear(): void;
}

/** The ways to make an engine's calls fail or wait. A test database has them as `faults`. */
export interface Faults {
  /** Rejects calls with `error`. The default has the code `ENGINE_FAILURE`, or after a commit `OUTCOME_UNKNOWN`. */
  fail(options?: FaultOptions & { readonly error?: Error }): Fault;
  /** Holds calls up. With `Infinity`, they wait until the fault is cleared. */
  delay(milliseconds: number, options?: FaultOptions): Fault;
  /** Clears every fault. */
  clear(): void;
}

export const FAULT_OPTIONS = ["on", "when", "skip", "times", "probability", "seed"];

const CALLS: readonly EngineCall[] = ["open", "get", "snapshot", "scan", "commit", "write"];

/** One fault's choice of calls, and its count of them. */
export class Trigger {
  count = 0;
  readonly when: "before" | "after";
  readonly #on: readonly EngineCall[];
  readonly #skip: number;
  readonly #times: number;
  readonly #probability: number;
  readonly #seed: number;
  #seen = 0;

  constructor(what: string, options: FaultOptions, known: readonly string[]) {
    checkOptions(what, options, known);
    const { on = CALLS.slice(1), when = "before", skip = 0, probability = 1, seed = 0 } = options;
    const { times = options.probability === undefined ? 1 : Infinity } = options;
    this.#on = [on].flat();
    for (const call of this.#on.length > 0 ? this.#on : [on]) {
      if (!CALLS.includes(call as EngineCall)) throw invalid("on", `among ${CALLS.join(", ")}`, call);
    }
    if (when !== "before" && when !== "after") throw invalid("when", '"before" or "after"', when);
    if (typeof probability !== "number" || !(probability >= 0 && probability <= 1))
      throw invalid("probability", "from 0 to 1", probability);
    this.when = when;
    this.#skip = checkInteger("skip", skip, 0);
    this.#times = times === Infinity ? times : checkInteger("times", times, 1);
    this.#probability = probability;
    this.#seed = checkInteger("seed", seed, 0);
  }

  /** Counts a call, and says whether to strike it. */
  strikes(call: EngineCall): boolean {
    const matches = this.#on.includes(call) || (call === "write" && this.#on.includes("commit"));
    if (!matches || this.count >= this.#times || ++this.#seen <= this.#skip) return false;
    const draw = createHash("sha256").update(`${this.#seed},${this.#seen}`).digest().readUInt32BE();
    if (draw / 2 ** 32 >= this.#probability) return false;
    this.count++;
    return true;
  }
}

function invalid(option: string, expected: string, value: unknown): DatastoreError {
  return new DatastoreError("INVALID_ARGUMENT", `${option} must be ${expected}, got ${describe(value)}.`);
}
