import { checkInteger } from "../arguments.js";
import { TABLE } from "../codec/row-keys.js";
import { describe } from "../describe.js";
import type { Commit, Connection, Engine, Snapshot } from "../engine/engine.js";
import { DatastoreError } from "../errors.js";
import {
  FAULT_OPTIONS,
  Trigger,
  type EngineCall,
  type Fault,
  type FaultOptions,
  type Faults,
} from "./faults.js";

/** A longer timer would fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

interface Rule {
  readonly trigger: Trigger;
  strike(call: EngineCall): Promise<void>;
  clear(): void;
}

/**
 * Wraps any engine so that its calls can be made to fail or wait. With no fault set, it changes nothing.
 *
 * @example
 * const engine = withFaults(memory());
 * const db = await Datastore.open({ engine });
 * engine.fail({ on: "write", when: "after" }); // The next write is stored, and fails with OUTCOME_UNKNOWN.
 */
export function withFaults(engine: Engine): Engine & Faults {
  if (typeof engine?.open !== "function") {
    const message = `withFaults takes an engine, such as memory(), got ${describe(engine)}.`;
    throw new DatastoreError("INVALID_ARGUMENT", message);
  }
  return new FaultyEngine(engine);
}

class FaultyEngine implements Engine, Faults {
  readonly #rules = new Set<Rule>();

  constructor(private readonly inner: Engine) {}

  fail(options: FaultOptions & { readonly error?: Error } = {}): Fault {
    const trigger = new Trigger("fail", options, [...FAULT_OPTIONS, "error"]);
    const { error } = options;
    return this.#add(trigger, async (call) => {
      const committed = trigger.when === "after" && (call === "commit" || call === "write");
      const code = committed ? "OUTCOME_UNKNOWN" : "ENGINE_FAILURE";
      throw error ?? new DatastoreError(code, `A failure was injected ${trigger.when} the engine's ${call}.`);
    });
  }

  delay(milliseconds: number, options: FaultOptions = {}): Fault {
    if (milliseconds !== Infinity) checkInteger("A delay", milliseconds, 0);
    const waiting = new Set<() => void>();
    const wait = (): Promise<void> =>
      new Promise((resolve) => {
        const timer = milliseconds > LONGEST_TIMER ? undefined : setTimeout(() => resume(), milliseconds);
        const resume = (): void => (clearTimeout(timer), waiting.delete(resume), resolve());
        waiting.add(resume);
      });
    return this.#add(new Trigger("delay", options, FAULT_OPTIONS), wait, () => {
      for (const resume of waiting) resume();
    });
  }

  clear(): void {
    for (const rule of this.#rules) rule.clear();
  }

  async open(options: { readonly readOnly: boolean }): Promise<Connection> {
    const real = await this.#call(
      "open",
      () => this.inner.open(options),
      (connection) => connection.close(),
    );
    return {
      get: (keys) => this.#call("get", () => real.get(keys)),
      snapshot: async (options) =>
        this.#wrap(
          await this.#call(
            "snapshot",
            () => real.snapshot(options),
            (snapshot) => snapshot.release(),
          ),
        ),
      commit: (commit) => this.#call(changesEntities(commit) ? "write" : "commit", () => real.commit(commit)),
      changeToken: async () => real.changeToken?.(),
      diskUsage: () => real.diskUsage(),
      location: () => real.location?.() ?? "",
      close: () => real.close(),
    };
  }

  /** A read that is delayed past the release must not reach the real snapshot, whose engine expects no such thing. */
  #wrap(real: Snapshot): Snapshot {
    let released = false;
    const read = <T>(call: EngineCall, run: () => Promise<T>): Promise<T> =>
      this.#call(call, () =>
        released ? Promise.reject(new DatastoreError("CLOSED", "The snapshot was released.")) : run(),
      );
    return {
      get: (keys) => read("get", () => real.get(keys)),
      scan: (range, options) => read("scan", () => real.scan(range, options)),
      release: () => ((released = true), real.release()),
    };
  }

  #add(trigger: Trigger, effect: Rule["strike"], onClear?: () => void): Fault {
    let reach!: () => void;
    const reached = new Promise<void>((resolve) => (reach = resolve));
    const clear = (): void => (this.#rules.delete(rule), onClear?.());
    const rule: Rule = { trigger, strike: (call) => (reach(), effect(call)), clear };
    this.#rules.add(rule);
    return {
      get count() {
        return trigger.count;
      },
      reached,
      clear,
    };
  }

  /** @param discard Frees a result that the caller will not get. */
  async #call<T>(call: EngineCall, run: () => Promise<T>, discard?: (result: T) => unknown): Promise<T> {
    if (this.#rules.size === 0) return run();
    // A fault that is set while a call is under way belongs to later calls.
    const rules = [...this.#rules];
    const strike = async (when: Trigger["when"]): Promise<void> => {
      for (const rule of rules) {
        const { trigger } = rule;
        if (trigger.when === when && this.#rules.has(rule) && trigger.strikes(call)) await rule.strike(call);
      }
    };
    await strike("before");
    const result = await run();
    try {
      await strike("after");
    } catch (error) {
      await discard?.(result);
      throw error;
    }
    return result;
  }
}

function changesEntities({ writes }: Commit): boolean {
  return writes.some(({ key }) => key.startsWith(TABLE.entities));
}
