import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { Datastore, defineModel, Model } from "ancestore";

export class Note extends Model {
  id!: number;
  topic!: string;
  text!: string;
}
defineModel(Note, { kind: "Note", id: "id", properties: { topic: {}, text: { index: false } } });

export const models = [Note];

export function note(id: number, length = 200): Note {
  return Note.of({ id, topic: `topic ${id % 7}`, text: `<${id}>`.padEnd(length, ".") });
}

export function notes(count: number, first = 1, length?: number): Note[] {
  return Array.from({ length: count }, (_, i) => note(first + i, length));
}

/** Opens a database for the length of `work`. */
export async function within<T>(path: string, work: (db: Datastore) => Promise<T>): Promise<T> {
  const db = await Datastore.open({ path, models });
  return work(db).finally(() => db.close());
}

export const dataFile = (path: string): string => join(path, "data.mdb");
export const sizeOf = (path: string): number => statSync(dataFile(path)).size;
export const filesIn = (path: string): string[] => readdirSync(path).sort();
