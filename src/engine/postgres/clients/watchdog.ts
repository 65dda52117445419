/** Ends a wait on a server that has gone silent. A socket stays open through that, and `pg` would wait for ever. */
import { silence } from "../failures.js";

/** Time is counted in ticks, so that a stall of this process is not taken for one of the server. */
const TICK = 250;
const STALLED_AFTER = 500;

export interface Wait {
  /** Any number that changes when bytes move. */
  traffic(): number;
  /** Called at each tick once nothing has moved for a while. It may return the error with which to give up now. */
  onStall(): Error | undefined;
}

interface Watched {
  readonly wait: Wait;
  readonly giveUp: (error: Error) => void;
  traffic: number | undefined;
  silence: number;
}

export class Watchdog {
  readonly #watched = new Set<Watched>();
  #timer: NodeJS.Timeout | undefined;

  /** @param timeout In milliseconds. */
  constructor(private readonly timeout: number) {}

  watch<T>(work: Promise<T>, wait: Wait): Promise<T> {
    this.#timer ??= setInterval(() => this.#tick(), TICK).unref();
    return new Promise((resolve, giveUp) => {
      const watched = { wait, giveUp, traffic: undefined, silence: 0 };
      this.#watched.add(watched);
      work.finally(() => this.#watched.delete(watched)).then(resolve, giveUp);
    });
  }

  #tick(): void {
    if (this.#watched.size === 0) this.#timer = void clearInterval(this.#timer);
    for (const watched of this.#watched) {
      const traffic = watched.wait.traffic();
      watched.silence = traffic === watched.traffic ? watched.silence + TICK : 0;
      watched.traffic = traffic;
      const stalled = watched.silence >= STALLED_AFTER;
      const error =
        watched.silence >= this.timeout ? silence(this.timeout) : stalled && watched.wait.onStall();
      if (error && this.#watched.delete(watched)) watched.giveUp(error);
    }
  }
}
