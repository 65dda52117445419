import { onTestFinished, vi } from "vitest";

/** Gathers the process warnings from now until the test ends, and keeps them off the terminal. */
export function collectWarnings(): string[] {
  const messages: string[] = [];
  const spy = vi
    .spyOn(process, "emitWarning")
    .mockImplementation((warning) => void messages.push(String(warning)));
  onTestFinished(() => spy.mockRestore());
  return messages;
}
