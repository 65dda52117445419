import { parseArgs } from "node:util";

export interface Options {
  readonly entities: number;
  /** Timed rounds. An untimed one comes before them. */
  readonly rounds: number;
  /** Names of contenders and of rows. */
  readonly only: readonly string[];
  /** Another measurement, in place of the comparison. */
  readonly mode: Mode | undefined;
  readonly engine: EngineName;
}

const MODES = ["scale", "testing", "transfer", "server", "text", "vectors", "places", "watches"] as const;

export type Mode = (typeof MODES)[number];

const ENGINES = ["lmdb", "level", "postgres"] as const;

export type EngineName = (typeof ENGINES)[number];

export const DEFAULT_ENTITIES = 100_000;

/** @param namesOn What --only takes on an engine. */
export function readOptions(namesOn: (engine: EngineName) => readonly string[]): Options {
  const { values } = parseArgs({
    options: {
      entities: { type: "string", default: String(DEFAULT_ENTITIES) },
      engine: { type: "string", default: "lmdb" },
      rounds: { type: "string", default: "5" },
      only: { type: "string" },
      scale: { type: "boolean", default: false },
      testing: { type: "boolean", default: false },
      server: { type: "boolean", default: false },
      transfer: { type: "boolean", default: false },
      text: { type: "boolean", default: false },
      vectors: { type: "boolean", default: false },
      places: { type: "boolean", default: false },
      watches: { type: "boolean", default: false },
    },
  });
  const engine = ENGINES.find((name) => name === values.engine);
  if (!engine) throw new Error(`--engine takes ${ENGINES.join(", ")}, got "${values.engine}".`);
  const names = namesOn(engine);
  const only = values.only?.split(",") ?? [];
  const unknown = only.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new Error(`--only does not know "${unknown}". It takes ${names.join(", ")}.`);
  const [mode, second] = MODES.filter((name) => values[name]);
  if (mode && (second || engine !== "lmdb" || only.length > 0))
    throw new Error(`--${mode} takes only --entities and --rounds.`);
  const rounds = integer("rounds", values.rounds, 1);
  return {
    entities: integer("entities", values.entities, 100 * (rounds + 1)),
    rounds,
    only,
    mode,
    engine,
  };
}

/** Those of `names` that --only lists, or all of them if it lists none. */
export function chosen({ only }: Options, names: readonly string[]): readonly string[] {
  const listed = names.filter((name) => only.includes(name));
  return listed.length > 0 ? listed : names;
}

/** Shrinks a round's work with the data, so that a small run is a quick one. */
export function shrunk({ entities }: Options, operations: number): number {
  return Math.ceil(operations * Math.min(1, entities / DEFAULT_ENTITIES));
}

function integer(name: string, text: string, least: number): number {
  const value = Number(text);
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw new Error(`--${name} must be an integer of at least ${least}, got "${text}".`);
}
