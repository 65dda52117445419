import { autocompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap } from "@codemirror/view";
import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import type { Failure } from "../../protocol.js";
import { gqlLanguage, type Names } from "./language.js";

interface Props {
  /** It replaces what has been typed whenever it changes. */
  readonly gql: string;
  /** What was wrong with that. */
  readonly failure: Failure | undefined;
  readonly names: Names;
  readonly onRun: (gql: string) => void;
}

export function GqlEditor(props: Props): VNode {
  const { gql, failure } = props;
  const parent = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView | null>(null);
  // The editor is made once, and must see the latest props.
  const latest = useRef(props);
  latest.current = props;
  const run = (): true => (latest.current.onRun(editor.current!.state.doc.toString()), true);

  useLayoutEffect(() => {
    const extensions = [
      keymap.of([{ key: "Mod-Enter", run }, ...defaultKeymap, ...historyKeymap]),
      history(),
      autocompletion({ icons: false }),
      gqlLanguage({
        kinds: () => latest.current.names.kinds(),
        properties: (kind) => latest.current.names.properties(kind),
      }),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "GQL" }),
      EditorView.cspNonce.of(document.querySelector<HTMLMetaElement>("meta[name=style-nonce]")!.content),
    ];
    const view = (editor.current = new EditorView({ parent: parent.current!, extensions }));
    view.focus();
    return () => view.destroy();
  }, []);

  useLayoutEffect(() => {
    const view = editor.current!;
    if (view.state.doc.toString() === gql) return;
    view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: gql } });
    view.dispatch({ selection: { anchor: view.state.doc.length } });
  }, [gql]);

  useEffect(() => {
    const view = editor.current!;
    const from = view.state.doc.toString() === gql ? failure?.position : undefined;
    const marks =
      from === undefined
        ? []
        : [
            {
              from,
              to: from + /^\S*/.exec(gql.slice(from))![0].length,
              severity: "error" as const,
              message: failure!.message.split("\n")[0]!,
            },
          ];
    view.dispatch(setDiagnostics(view.state, marks));
  }, [gql, failure]);

  return (
    <div class="gql-editor">
      <div ref={parent} />
      <button class="primary" aria-keyshortcuts="Control+Enter Meta+Enter" onClick={run}>
        Run <kbd aria-hidden="true">Ctrl ↵</kbd>
      </button>
    </div>
  );
}
