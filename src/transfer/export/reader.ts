/** Reads the export format. It refuses a field that it does not know, since dropping one would lose data. */
import { describe, quote } from "../../describe.js";
import { DatastoreError, messageOf } from "../../errors.js";
import { Key } from "../../key/key.js";
import { isPlainObject } from "../../value/value.js";
import { badFile, Faults, outsideNamespace } from "../faults.js";
import { markedEncoding } from "../files/encoding.js";
import type { Input } from "../files/input.js";
import { decode, linesOf, type Line, type Text } from "../files/text.js";
import type { Incoming, IncomingKind, Source } from "../incoming.js";
import { propertiesFromJson } from "../json/read-typed.js";
import type { Spell } from "../spelling.js";
import { checkFields, flag, list, type Fields } from "./fields.js";
import { readKind } from "./kind-line.js";
import { EXPORT_FORMAT, EXPORT_VERSION } from "./writer.js";

interface Header {
  readonly version: number;
  readonly migrations: readonly string[];
}

const CUT_SHORT = "The export has no closing line, so it was cut short. Export or copy it again.";

export function isExport(start: string): boolean {
  return new RegExp(`^\\s*\\{[^{\\n]*"format"\\s*:\\s*"${EXPORT_FORMAT}"`).test(start);
}

/** @param namespace If given, an entity of any other is a fault. */
export async function readExport(input: Input, namespace: string | undefined, spell: Spell): Promise<Source> {
  const text = decode(input, (await markedEncoding(input)) ?? "utf-8");
  const { version, migrations } = await readHeader(input, text, spell);
  const { kinds, lastLine } = await readKinds(text, version);
  return {
    kinds,
    migrations,
    async *entities(faults) {
      let count = 0;
      let closing: (Line & { end: unknown }) | undefined;
      for await (const lines of linesOf(text)) {
        const entities: Incoming[] = [];
        for (const each of lines) {
          if (each.line <= lastLine) continue;
          if (closing)
            throw badFile("There is more after the closing line. Import each export by itself.", each.line);
          faults.attempt(each, () => {
            count++;
            const json = parseLine(each.text);
            if ("end" in json) closing = { ...each, end: json.end };
            else entities.push(readEntity(json, each.line, namespace));
          });
        }
        yield entities;
      }
      if (!closing) throw badFile(CUT_SHORT);
      const { end } = closing;
      if (isPlainObject(end) && end.kinds === kinds.length && end.entities === count - 1) return;
      const found = JSON.stringify({ kinds: kinds.length, entities: count - 1 });
      faults.add(
        closing,
        `The closing line does not match the file, which has ${found}. Lines were lost or added.`,
      );
    },
  };
}

async function readHeader(input: Input, text: Text, spell: Spell): Promise<Header> {
  const notAnExport = `This is not an export of ancestore. To import CSV, TSV or JSON, name a kind with ${spell("kind")}.`;
  let first = "";
  try {
    for await (const [line] of linesOf(text)) if ((first = line?.text ?? "")) break;
  } catch (error) {
    // A table in some code page fails to decode, and its owner needs to hear that it takes a kind.
    for await (const bytes of input.bytes()) throw isExport(bytes.toString()) ? error : badFile(notAnExport);
  }
  if (!first) throw badFile("The file is empty.");
  if (!isExport(first)) throw badFile(notAnExport);
  const { version, migrations = [] } = parseLine(first);
  if (version !== EXPORT_VERSION.plain && version !== EXPORT_VERSION.extended) {
    const message = `The export has version ${JSON.stringify(version)}, and this release reads up to version ${EXPORT_VERSION.extended}. Upgrade ancestore.`;
    throw new DatastoreError("UNSUPPORTED_FORMAT", message);
  }
  const names = list("migrations", migrations);
  if (!names.every((name) => typeof name === "string")) throw badFile(`"migrations" must hold only names.`);
  return { version, migrations: names };
}

/** Reads the lines between the first one and the entities. */
async function readKinds(text: Text, version: number): Promise<{ kinds: IncomingKind[]; lastLine: number }> {
  const kinds = new Map<string, IncomingKind>();
  const faults = new Faults();
  let lastLine = 0;
  let isExtended = false;
  reading: for await (const lines of linesOf(text)) {
    for (const each of lines) {
      if (lastLine > 0) {
        // Whatever else this is, the reader of entities will say what is wrong with it.
        const json = new Faults().attempt(each, () => parseLine(each.text));
        if (!json || !("kind" in json)) break reading;
        isExtended ||= "references" in json || "searches" in json;
        const kind = faults.attempt(each, () => readKind(json, version));
        if (kind && kinds.has(kind.kind))
          faults.add(each, `The kind ${quote(kind.kind)} is described twice.`);
        if (kind) kinds.set(kind.kind, kind);
      }
      lastLine = each.line;
    }
  }
  // A version that nothing here accounts for is owed to a feature that this release lacks.
  if (version === EXPORT_VERSION.extended && !isExtended) {
    const message = `The export uses version ${version} in a way that this release does not know. Upgrade ancestore.`;
    throw new DatastoreError("UNSUPPORTED_FORMAT", message);
  }
  faults.throwIfAny();
  return { kinds: [...kinds.values()], lastLine };
}

function readEntity(json: Fields, line: number, namespace: string | undefined): Incoming {
  checkFields(json, ["key", "properties", "bigintId"]);
  const key = Key.parse(json.key as string);
  const name = json.key as string;
  if (!key.isComplete) throw badFile(`The key ${name} has no id.`);
  if (namespace !== undefined && key.namespace !== namespace) throw outsideNamespace(name, namespace);
  return {
    line,
    key,
    properties: propertiesFromJson(json.properties, name),
    bigintId: flag("bigintId", json.bigintId),
  };
}

function parseLine(text: string): Fields {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw badFile(`This is not JSON: ${messageOf(error)}.`);
  }
  if (!isPlainObject(json)) throw badFile(`Expected an object, got ${describe(json)}.`);
  return json;
}
