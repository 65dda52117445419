/** Stored text is only ever a text node. This also keeps it from hiding characters, or reordering what is around it. */
import type { VNode } from "preact";

export function visible(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (character) =>
    character === "\n" ? "↵" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function Text({ children }: { readonly children: string }): VNode {
  return <bdi>{visible(children)}</bdi>;
}
