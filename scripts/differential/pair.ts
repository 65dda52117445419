import { randomUUID } from "node:crypto";
import type { DatastoreServer } from "../../src/server/index.js";
import type { WireEntity } from "../../src/server/wire/messages.js";
import { ask, commit, type Answer } from "./ask.js";
import type { Peer } from "./peer.js";
import type { Probe } from "./probes.js";

export interface Outcome {
  readonly entities: readonly WireEntity[];
  readonly probe: Probe;
  readonly ours: Answer;
  readonly theirs: Answer;
}

/** The two servers, which always hold the same entities. */
export class Pair {
  #loaded: readonly WireEntity[] | undefined;

  constructor(
    private readonly server: DatastoreServer,
    private readonly ours: Peer,
    private readonly theirs: Peer,
  ) {}

  async run(entities: readonly WireEntity[], probe: Probe): Promise<Outcome> {
    if (entities !== this.#loaded) await this.#load(entities);
    const [ours, theirs] = await Promise.all([
      ask(this.ours, probe, entities),
      ask(this.theirs, probe, entities),
    ]);
    return { entities, probe, ours, theirs };
  }

  /** The emulator is not ours to reset, so each set of entities gets a project that nobody has used. */
  async #load(entities: readonly WireEntity[]): Promise<void> {
    await this.server.reset();
    this.ours.projectId = this.theirs.projectId = `differential-${randomUUID().slice(0, 13)}`;
    const mutations = entities.map((upsert) => ({ upsert }));
    if (mutations.length > 0)
      await Promise.all([commit(this.ours, mutations), commit(this.theirs, mutations)]);
    this.#loaded = entities;
  }
}
