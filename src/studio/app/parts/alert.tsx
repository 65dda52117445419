import type { VNode } from "preact";
import type { Failure } from "../../protocol.js";

export function Alert({ failure }: { readonly failure: Failure | undefined }): VNode | null {
  if (!failure) return null;
  // The later lines of a syntax error point at the place, which the editor marks.
  const message = failure.position === undefined ? failure.message : failure.message.split("\n")[0];
  return (
    <p class="alert" role="alert">
      {message}
    </p>
  );
}
