import type { Datastore } from "../../datastore/datastore.js";
import { scopeOf } from "../../datastore/reads/lookups.js";
import { KEY } from "../../indexes/kind-entry.js";
import { isEmbedded } from "../../value/value.js";
import { kindNames } from "../kind-names.js";
import { safeLine } from "../../safe-text.js";

const KEYWORDS = (
  "AGGREGATE ANALYZE ANCESTOR AND ARRAY AS ASC AVG BLOB BY CONTAINS COUNT COUNT_UP_TO DATETIME DESC DISTINCT EXPLAIN " +
  "FALSE FROM GEOPOINT HAS IN IS KEY LIMIT MAX MIN NOT NULL OFFSET ON OR ORDER OVER SELECT STARTS SUM TRUE WHERE WITH"
).split(" ");

/** A name that is spelt like one of these is still offered bare. */
const SOFT_KEYWORDS = ["GROUP", "NEAREST", "SEARCH", "USING", "WITHIN"];

/** Undeclared properties are learnt from this many entities of a kind. */
const SAMPLE_SIZE = 50;
const MAX_KINDS_SAMPLED = 50;

/** The ways to go on from the end of `text`, and the word that they would replace. */
export async function complete(db: Datastore, text: string): Promise<[string[], string]> {
  const word = /`?[\p{L}\p{N}_$.]*$/u.exec(text)![0];
  const matching = (names: readonly string[]): string[] =>
    [...new Set(names)]
      .filter((name) => safeLine(name) === name)
      .map((name) => (word.startsWith("`") ? backquoted(name) : spelt(name)))
      .filter((name) => name.startsWith(word))
      .sort();
  const kinds = await kindNames(scopeOf(db));
  if (/\bFROM\s+$/i.test(text.slice(0, text.length - word.length))) return [matching(kinds), word];

  const [, quoted, bare] = /\bFROM\s+(?:`([^`]+)`|([^\s;)]+))/i.exec(text) ?? [];
  const named = quoted ?? bare;
  const sources = named ? [named] : /\s/.test(text.trimStart()) ? kinds.slice(0, MAX_KINDS_SAMPLED) : [];
  const properties = await Promise.all(sources.map((kind) => propertiesOf(db, kind)));
  // What has been typed stays as it is, so a keyword goes on in the same case.
  const keywords = [...KEYWORDS, ...SOFT_KEYWORDS]
    .map((keyword) => (/[a-z]/.test(word) ? keyword.toLowerCase() : keyword))
    .filter((keyword) => keyword.startsWith(word.toLowerCase()) || keyword.startsWith(word))
    .map((keyword) => word + keyword.slice(word.length));
  const aliases = /\bORDER\s+BY\s/i.test(text) ? aliasesIn(text) : [];
  return [[...new Set([...matching([...properties.flat(), ...aliases]), ...keywords])], word];
}

function aliasesIn(text: string): string[] {
  return Array.from(
    text.matchAll(/\bAS\s+(?:`([^`]+)`|([\p{L}\p{N}_$]+))/giu),
    ([, quoted, bare]) => quoted ?? bare!,
  );
}

async function propertiesOf(db: Datastore, kind: string): Promise<string[]> {
  const declared = Object.keys(scopeOf(db).entityStore.catalog.kinds.get(kind)?.properties ?? {});
  const sample = await db.query(kind).limit(SAMPLE_SIZE).all();
  return [KEY, ...declared, ...sample.flatMap(({ properties }) => pathsIn(properties))];
}

function pathsIn(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(pathsIn);
  if (!isEmbedded(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => [
    name,
    ...pathsIn(inner).map((path) => `${name}.${path}`),
  ]);
}

function spelt(name: string): string {
  return /^[\p{L}_$][\p{L}\p{N}_$.]*$/u.test(name) && !KEYWORDS.includes(name.toUpperCase())
    ? name
    : backquoted(name);
}

function backquoted(name: string): string {
  return `\`${name.replace(/[`\\]/g, "\\$&")}\``;
}
