/** Calls to the server, and hooks that keep a component in step with them. */
import { useEffect, useState } from "preact/hooks";
import type { Answer, Args, Failure, Line, Name } from "../protocol.js";

export interface Pending<T> {
  /** While the next answer is on its way, the last one. */
  readonly value?: T | undefined;
  readonly failure?: Failure | undefined;
  readonly loading: boolean;
}

export interface CallOptions {
  /** `live` for a call that goes on answering, and `polled` to ask again from time to time. */
  readonly mode?: "live" | "polled";
  /** It is asked again when this changes. */
  readonly revision?: unknown;
}

class Refusal extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

const POLL_INTERVAL = 2000;
/** A poll rests for so many times what it took, so that a large database is asked less often. */
const REST_FACTOR = 30;
const UNREACHABLE = "The studio's server does not answer. If it was started again, open its new address.";

export function failureOf(error: unknown): Failure {
  return error instanceof Refusal ? error.failure : { message: UNREACHABLE };
}

export async function call<N extends Name>(name: N, args: Args<N>): Promise<Answer<N>> {
  for await (const answer of answers(name, args)) return answer;
  throw new Error("The reply was empty.");
}

/** With no arguments it waits. */
export function useCall<N extends Name>(
  name: N,
  args: Args<N> | undefined,
  { mode, revision }: CallOptions = {},
): Pending<Answer<N>> {
  const question = JSON.stringify(args);
  const [state, setState] = useState<{ question?: string; value?: Answer<N>; failure?: Failure }>({});
  // A browser has six connections to a server, so only the window that has the focus may hold one.
  const attention = useAttention();
  const isPaused = attention === "hidden" && mode !== undefined && state.question === question;
  const polls = mode === "polled" || (mode === "live" && attention !== "focused");
  useEffect(() => {
    if (!args || isPaused) return undefined;
    const stop = new AbortController();
    const ask = async (): Promise<void> => {
      const started = performance.now();
      let again = polls;
      try {
        for await (const value of answers(name, args, stop.signal)) {
          setState({ question, value });
          if (polls) break;
        }
      } catch (error) {
        if (stop.signal.aborted) return;
        const failure = failureOf(error);
        setState((last) => ({
          question,
          failure,
          value: last.question === question ? last.value : undefined,
        }));
        again ||= mode === "live" && !(error instanceof Refusal);
      }
      const rest = polls ? (performance.now() - started) * REST_FACTOR : 0;
      if (again) setTimeout(() => stop.signal.aborted || void ask(), Math.max(POLL_INTERVAL, rest));
    };
    void ask();
    return () => stop.abort();
  }, [name, question, isPaused, polls, revision]);
  if (!args) return { loading: false };
  const loading = state.question !== question;
  return { value: state.value, failure: loading ? undefined : state.failure, loading };
}

export function downloadUrl(namespace: string, gql: string, format: "csv" | "json"): string {
  return `download?${new URLSearchParams({ namespace, gql, format }).toString()}`;
}

async function* answers<N extends Name>(
  name: N,
  args: Args<N>,
  signal?: AbortSignal,
): AsyncGenerator<Answer<N>> {
  const response = await fetch(`api/${name}`, { method: "POST", body: JSON.stringify(args), signal });
  if (!response.headers.get("content-type")?.includes("json"))
    throw new Refusal({ message: await response.text() });
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  try {
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      const lines = part.value.split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      for (const text of lines) {
        const line = JSON.parse(text) as Line<Answer<N>>;
        if ("error" in line) throw new Refusal(line.error);
        yield line.value;
      }
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

function useAttention(): "focused" | "visible" | "hidden" {
  const now = (): ReturnType<typeof useAttention> =>
    document.hidden ? "hidden" : document.hasFocus() ? "focused" : "visible";
  const [attention, setAttention] = useState(now);
  useEffect(() => {
    const stop = new AbortController();
    for (const event of ["visibilitychange", "focus", "blur"])
      addEventListener(event, () => setAttention(now), { signal: stop.signal });
    return () => stop.abort();
  }, []);
  return attention;
}
