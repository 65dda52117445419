import type { Datastore } from "../../index.js";
import type { Answer, Args, Name } from "../protocol.js";

export interface Context {
  /** With its models, for writes. */
  readonly db: Datastore;
  /** Without them, for reads, so that the page shows what is stored. */
  readonly stored: Datastore;
  readonly readOnly: boolean;
  /** Aborts when the page stops listening. */
  readonly signal: AbortSignal;
}

/** The library checks the arguments. A live call yields its answers. */
export type Call<N extends Name> = (
  context: Context,
  args: Args<N>,
) => Promise<Answer<N>> | AsyncIterable<Answer<N>>;
