/** Compares each kind's id counter with the automatic ids that are stored. */
import type { StoredEntity } from "../../codec/record.js";
import { idCounterRow } from "../../codec/row-keys.js";
import type { Reader } from "../../engine/engine.js";
import { decodeSequence, encodeSequence } from "../../engine/log-rows.js";
import type { Key } from "../../key/key.js";
import type { Finding } from "./finding.js";

const COUNTER_BYTES = 8;

/**
 * A program may choose any id, even for a model whose ids are automatic, and that moves no counter. So only a record
 * that says its id was automatic counts. The counter was durable before that record, so one snapshot holds both.
 */
export class IdCounterAudit {
  readonly #highest = new Map<string, { key: Key; id: number }>();

  note({ key, automaticId }: StoredEntity): void {
    if (!automaticId) return;
    const id = Number(key.id);
    if (id > (this.#highest.get(key.kind)?.id ?? 0)) this.#highest.set(key.kind, { key, id });
  }

  async findings(snapshot: Reader): Promise<Finding[]> {
    const highest = [...this.#highest.values()];
    const rows = highest.map(({ key }) => idCounterRow(key.kind));
    const counters = await snapshot.get(rows);
    return highest.flatMap(({ key, id }, i): Finding | [] => {
      const [row, stored] = [rows[i]!, counters[i]];
      const counter = stored?.length === COUNTER_BYTES ? decodeSequence(stored) : 0;
      if (counter >= id) return [];
      return {
        type: "low-id-counter",
        key,
        message: `The id counter of ${key.kind} is at ${counter}, below the automatic id of ${key.toString()}, so ids could be handed out twice.`,
        fix: { checks: [{ key: row, prefix: stored }], writes: [{ key: row, value: encodeSequence(id) }] },
      };
    });
  }
}
