import type { VNode } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import type { Failure } from "../../protocol.js";
import { call, failureOf } from "../api.js";
import { Alert } from "../parts/alert.js";
import { entityRoute, go, PageNamespace } from "../routes.js";

export function GoToKey(): VNode {
  const input = useRef<HTMLInputElement>(null);
  const namespace = useContext(PageNamespace);
  const [failure, setFailure] = useState<Failure>();
  useEffect(() => {
    const focus = (event: KeyboardEvent): void => {
      if (event.key !== "k" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener("keydown", focus);
    return () => removeEventListener("keydown", focus);
  }, []);

  const submit = async (field: HTMLInputElement): Promise<void> => {
    try {
      go(entityRoute(await call("resolve", { text: field.value, namespace })));
      field.value = "";
    } catch (error) {
      setFailure(failureOf(error));
    }
  };
  return (
    <form
      class="go-to"
      role="search"
      aria-label="Key"
      onSubmit={(event) => (event.preventDefault(), void submit(input.current!))}
    >
      <input
        ref={input}
        required
        aria-label="Go to a key"
        aria-keyshortcuts="Control+K Meta+K"
        placeholder="Go to a key: /Kind:id, or a key string"
        spellcheck={false}
        onInput={() => setFailure(undefined)}
        onBlur={() => setFailure(undefined)}
      />
      <kbd aria-hidden="true">Ctrl K</kbd>
      <Alert failure={failure} />
    </form>
  );
}
