/** Datastore's `index.yaml`. */
import { readFile } from "node:fs/promises";
import { invalidArgument } from "../../arguments.js";
import { describe, quote } from "../../describe.js";
import { DatastoreError, messageOf } from "../../errors.js";
import type { Sort } from "../../indexes/kind-entry.js";
import { indexFault, type DatastoreIndex } from "./datastore-index.js";

const ANCESTOR = { yes: true, true: true, on: true, no: false, false: false, off: false };
const DESCENDING = { asc: false, ascending: false, desc: true, descending: true };

export async function readIndexFile(file: string | URL): Promise<DatastoreIndex[]> {
  const { parse } = await import("yaml");
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(await readFile(file));
    // With this schema every scalar is text, so that a property may be named `no` or `2024`.
    const top = parse(text, { schema: "failsafe", merge: true, logLevel: "error" }) as unknown;
    const { indexes } = fieldsOf(top || {}, "The file", ["indexes", "application"]);
    return listOf(indexes, "indexes").map((entry, i) => readIndex(entry, `Index ${i + 1}`));
  } catch (cause) {
    const message = `Cannot read the index file ${String(file)}. ${messageOf(cause)}`;
    throw new DatastoreError("INVALID_ARGUMENT", message, { cause });
  }
}

/** The entry that would stand under `indexes:`. */
export function indexYaml({ kind, ancestor, properties }: DatastoreIndex): string {
  return [
    `- kind: ${scalar(kind)}`,
    ...(ancestor ? ["  ancestor: yes"] : []),
    "  properties:",
    ...properties.flatMap(({ property, descending }) => [
      `  - name: ${scalar(property)}`,
      ...(descending ? ["    direction: desc"] : []),
    ]),
  ].join("\n");
}

function readIndex(entry: unknown, place: string): DatastoreIndex {
  const { kind, ancestor = "no", properties } = fieldsOf(entry, place, ["kind", "ancestor", "properties"]);
  const index = {
    kind: textOf(kind, `${place}'s kind`),
    ancestor: choiceOf(ancestor, `${place}'s ancestor`, ANCESTOR),
    properties: listOf(properties, `${place}'s properties`).map((each) => readProperty(each, place)),
  };
  const fault = indexFault(index);
  if (fault) throw invalidArgument(`${place} ${fault}.`);
  return index;
}

function readProperty(entry: unknown, place: string): Sort {
  const { name, direction = "asc" } = fieldsOf(entry, `${place}'s property`, ["name", "direction"]);
  return {
    property: textOf(name, `${place}'s property name`),
    descending: choiceOf(direction, `${place}'s direction`, DESCENDING),
  };
}

function fieldsOf(value: unknown, place: string, known: readonly string[]): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value))
    throw invalidArgument(`${place} must be a mapping with ${quote(known[0]!)}, got ${describe(value)}.`);
  const unknown = Object.keys(value).find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw invalidArgument(`${place} has the field ${quote(unknown)}. It takes ${known.join(", ")}.`);
  return value as Record<string, unknown>;
}

function listOf(value: unknown, place: string): unknown[] {
  if (!value || Array.isArray(value)) return (value as unknown[]) || [];
  throw invalidArgument(`${place} must be a list, got ${describe(value)}.`);
}

function textOf(value: unknown, place: string): string {
  if (typeof value === "string") return value;
  throw invalidArgument(`${place} must be text, got ${describe(value)}.`);
}

function choiceOf(value: unknown, place: string, choices: Record<string, boolean>): boolean {
  const word = textOf(value, place).toLowerCase();
  if (Object.hasOwn(choices, word)) return choices[word]!;
  throw invalidArgument(`${place} is one of ${Object.keys(choices).join(", ")}, got ${describe(value)}.`);
}

/** Quoted unless every version of YAML reads it as this text. */
function scalar(text: string): string {
  const isPlain = /^[a-z_][\w.-]*$/i.test(text) && !/^(y|n|yes|no|true|false|on|off|null)$/i.test(text);
  return isPlain ? text : JSON.stringify(text);
}
