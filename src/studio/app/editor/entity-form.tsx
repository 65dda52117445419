import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Failure, Stored } from "../../protocol.js";
import { call, failureOf } from "../api.js";
import { Alert } from "../parts/alert.js";
import { ConflictDialog } from "./conflict-dialog.js";
import { draftOfProperties, problemsIn, toProperties, type Draft } from "./draft.js";
import { Members } from "./members.js";
import { merged, unsaved, type Edit } from "./unsaved-edits.js";

interface Props {
  /** Names the form, so that its edits are still there after a look at another view. */
  readonly id: string;
  /** Where it saves. */
  readonly path: string;
  /** Absent for a new entity. */
  readonly entity: Stored | undefined;
  /** What a new one starts with. */
  readonly template?: Draft | undefined;
  readonly readOnly: boolean;
  /** Told what is stored now: after a save, or when the other version of a conflict is taken. */
  readonly onStored: (entity: Stored | undefined) => void;
  readonly children?: ComponentChildren;
}

export function EntityForm({ id, path, entity, template, readOnly, onStored, children }: Props): VNode {
  const [edit, setEdit] = useState(unsaved.get(id));
  const [state, setState] = useState<"idle" | "saving" | "saved">("idle");
  const [failure, setFailure] = useState<Failure>();
  const [conflict, setConflict] = useState<{ theirs: Stored | undefined }>();
  const focused = useRef<string | null | undefined>(undefined);
  const untouched = useMemo(
    () => template ?? draftOfProperties(entity?.properties ?? {}),
    [entity, template],
  );
  const { draft, base } = edit ?? { draft: untouched, base: entity };

  const keep = (next: Edit | undefined): void => {
    if (next) unsaved.set(id, next);
    else unsaved.delete(id);
    setEdit(next);
    setState("idle");
    setFailure(undefined);
    setConflict(undefined);
  };
  /** @param over What is stored, as far as this page knows. */
  const save = async (over: Stored | undefined): Promise<void> => {
    const [problem] = problemsIn(draft);
    if (problem) return setFailure({ message: problem });
    setState("saving");
    try {
      const mine = toProperties(draft);
      const properties =
        base && over && over !== base ? merged(base.properties, mine, over.properties) : mine;
      const written = await call("save", { key: path, properties, version: over?.version });
      if (written.conflict) return (setState("idle"), setConflict({ theirs: written.entity }));
      focused.current = document.activeElement?.ariaLabel;
      keep(undefined);
      setState("saved");
      onStored(written.entity);
    } catch (error) {
      setState("idle");
      setConflict(undefined);
      setFailure(failureOf(error));
    }
  };
  const canSave = state !== "saving" && (edit !== undefined || !entity);
  const submit = (event: Event): void => (event.preventDefault(), void (canSave && !readOnly && save(base)));
  useLayoutEffect(() => {
    const onKey = (event: KeyboardEvent): void =>
      void (event.key === "s" && (event.ctrlKey || event.metaKey) && !conflict && submit(event));
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  });
  // What was saved gets new fields, so the focus goes to the one of the same name.
  useLayoutEffect(() => {
    const fields = document.querySelectorAll<HTMLElement>(".entity-form [aria-label]");
    [...fields].find(({ ariaLabel }) => ariaLabel === focused.current)?.focus();
  }, [untouched]);
  return (
    <>
      <form class="card entity-form" aria-label="Properties" onSubmit={submit}>
        {children}
        <Members
          label=""
          draft={draft}
          readOnly={readOnly}
          onChange={(changed) => state !== "saving" && keep({ draft: changed, base })}
        />
        {!readOnly && (
          <div class="save-bar">
            <Alert failure={failure} />
            <button class="primary" aria-disabled={!canSave}>
              {entity ? "Save" : "Create"}
            </button>
            {edit && (
              <button type="button" onClick={() => keep(undefined)}>
                Discard changes
              </button>
            )}
            <span class="muted" role="status">
              {edit ? "Not saved yet" : state === "saved" && "Saved"}
            </span>
          </div>
        )}
      </form>
      {conflict && (
        <ConflictDialog
          mine={toProperties(draft)}
          theirs={conflict.theirs?.properties}
          base={base?.properties}
          onClose={() => setConflict(undefined)}
          onTakeTheirs={() => (keep(undefined), onStored(conflict.theirs))}
          onOverwrite={() => void save(conflict.theirs)}
        />
      )}
    </>
  );
}
