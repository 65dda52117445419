/** `find_nearest`, the last stage of a query: of the entities that it finds, those whose vectors are nearest. */
import type { StoredEntity } from "../../../codec/record.js";
import { quote } from "../../../describe.js";
import type { Located } from "../../../query/query-context.js";
import { distanceBetween, type Measure } from "../../../search/distances.js";
import { searchNearest } from "../../../search/searches.js";
import { Shortlist } from "../../../search/shortlist.js";
import { Annotated, type StoredProperties, type StoredValue } from "../../../value/annotated.js";
import { isEmbedded } from "../../../value/value.js";
import type { FindNearest } from "../../wire/messages.js";
import { bare, checkName, readVector, VECTOR_MEANING } from "../../wire/read-values.js";
import { invalid, unimplemented } from "../../wire/status.js";
import { indexesOf, type IndexUse } from "./explain.js";
import { sliceOf, type OpenSearch } from "./open-search.js";
import { nameIn } from "./read-filter.js";
import { START } from "./row-position.js";
import { planOf } from "./rows.js";

const MAX_LIMIT = 100;
const MEASURES = new Map<unknown, Measure>([
  ["EUCLIDEAN", "euclidean"],
  ["COSINE", "cosine"],
  ["DOT_PRODUCT", "dot"],
]);

export interface Neighbour {
  readonly hit: Located;
  /** As Datastore measures it: a greater dot product is nearer. */
  readonly distance: number;
}

export class NearestSearch {
  /** The property of each result that takes its distance. */
  readonly resultProperty: string | undefined;
  readonly #property: string;
  readonly #target: Float64Array;
  readonly #measure: Measure;
  readonly #limit: number;
  readonly #within: number;
  /** A model keeps vectors of this length at the property. They are plain arrays. */
  readonly #isDeclared: boolean;

  constructor(
    wire: FindNearest,
    private readonly search: OpenSearch,
  ) {
    const { distanceResultProperty, distanceThreshold } = wire;
    const measure = MEASURES.get(wire.distanceMeasure);
    if (!measure) throw invalid("find_nearest needs a distance measure.");
    if (search.query.kind === undefined) throw invalid("find_nearest needs a kind.");
    if (search.type === "PROJECTION") throw unimplemented("find_nearest in a projection");
    this.#measure = measure;
    this.#property = nameIn(wire.vectorProperty, "The vector property");
    this.#target = Float64Array.from(readVector(wire.queryVector?.arrayValue, "The query vector"));
    this.#limit = wire.limit?.value ?? 0;
    if (this.#limit < 1 || this.#limit > MAX_LIMIT)
      throw invalid(`find_nearest needs a limit from 1 to ${MAX_LIMIT}.`);
    this.#within = distanceThreshold ? this.#flip(distanceThreshold.value ?? 0) : Infinity;
    this.resultProperty = distanceResultProperty ? checkName(distanceResultProperty) : undefined;

    const index = search.context.layout.searches.find(
      (each) => each.type === "vector" && each.property === this.#property && each.state === "ready",
    );
    this.#isDeclared = index?.type === "vector";
    if (index?.type === "vector" && index.dimensions !== this.#target.length)
      throw invalid(`The vectors of ${quote(this.#property)} have ${index.dimensions} dimensions.`);
  }

  async indexes(): Promise<IndexUse[]> {
    if (!this.#usesIndex) return indexesOf(await planOf(this.search));
    const properties = `(__name__ ASC, ${this.#property} VECTOR<${this.#target.length}>)`;
    return [{ properties, query_scope: "Collection group" }];
  }

  async run(): Promise<Neighbour[]> {
    const list = new Shortlist(this.#limit, undefined);
    for await (const { path, entity } of this.#candidates()) {
      const vector = this.#vectorOf(entity!);
      if (vector?.length !== this.#target.length) continue;
      const distance = distanceBetween(this.#target, vector, this.#measure);
      if (distance <= this.#within) list.offer(path, distance);
    }
    const nearest = list.sorted();
    await this.search.context.load(nearest);
    return nearest.map((hit) => ({ hit, distance: this.#flip(hit.rank) }));
  }

  /** The index knows nothing of a slice, which has to be taken first. */
  get #usesIndex(): boolean {
    const { offset, limit, start, end, query } = this.search;
    const isWhole = offset === 0 && limit === Infinity && start === START && !end;
    return this.#isDeclared && isWhole && query.distinct.length === 0;
  }

  async *#candidates(): AsyncGenerator<Located> {
    const { query, context } = this.search;
    if (this.#usesIndex) {
      const target = Float32Array.from(this.#target);
      const options = { measure: this.#measure };
      yield* await searchNearest({ ...query, limit: this.#limit }, context, this.#property, target, options);
    } else {
      for await (const { hit } of sliceOf(this.search, this.search.limit, true)) yield hit;
    }
  }

  #vectorOf({ properties }: StoredEntity): Float64Array | undefined {
    const value = valueAt(properties, this.#property);
    const isVector =
      this.#isDeclared || (value instanceof Annotated && value.annotations.meaning === VECTOR_MEANING);
    const numbers = bare(value);
    if (!isVector || !Array.isArray(numbers)) return undefined;
    return Float64Array.from(numbers as StoredValue[], (number) => Number(bare(number)));
  }

  /** Between Datastore's distance and the library's, in which less is always nearer. */
  #flip(distance: number): number {
    return this.#measure === "dot" ? 0 - distance : distance;
  }
}

function valueAt(properties: StoredProperties, path: string): StoredValue | undefined {
  if (Object.hasOwn(properties, path)) return properties[path];
  const [, name = "", rest = ""] = /^([^.]*)\.(.*)$/s.exec(path) ?? [];
  const outer = Object.hasOwn(properties, name) ? bare(properties[name]) : undefined;
  return isEmbedded(outer) ? valueAt(outer, rest) : undefined;
}
