import type { ComponentChildren, VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Failure, Stored } from "../../protocol.js";
import { call, failureOf } from "../api.js";
import { Alert } from "../parts/alert.js";
import { ConflictDialog } from "./conflict-dialog.js";
import { draftOfProperties, problemsIn, toProperties, type Draft } from "./draft.js";
import { Members } from "./members.js";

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

/** An edit, and the version that it was made to. */
interface Edit {
  readonly draft: Draft;
  readonly version: number | undefined;
}

const unsaved = new Map<string, Edit>();

addEventListener("beforeunload", (event) => unsaved.size > 0 && event.preventDefault());

export function EntityForm({ id, path, entity, template, readOnly, onStored, children }: Props): VNode {
  const [edit, setEdit] = useState(unsaved.get(id));
  const [state, setState] = useState<"idle" | "saving" | "saved">("idle");
  const [failure, setFailure] = useState<Failure>();
  const [conflict, setConflict] = useState<{ theirs: Stored | undefined }>();
  const untouched = useMemo(
    () => template ?? draftOfProperties(entity?.properties ?? {}),
    [entity, template],
  );
  const { draft, version } = edit ?? { draft: untouched, version: entity?.version };

  const keep = (next: Edit | undefined): void => {
    if (next) unsaved.set(id, next);
    else unsaved.delete(id);
    setEdit(next);
    setState("idle");
    setFailure(undefined);
    setConflict(undefined);
  };
  const save = async (over: number | undefined): Promise<void> => {
    const [problem] = problemsIn(draft);
    if (problem) return setFailure({ message: problem });
    setState("saving");
    try {
      const written = await call("save", { key: path, properties: toProperties(draft), version: over });
      if (written.conflict) return (setState("idle"), setConflict({ theirs: written.entity }));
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
  const submit = (event: Event): void => (
    event.preventDefault(),
    void (canSave && !readOnly && save(version))
  );
  return (
    <>
      <form
        class="card entity-form"
        aria-label="Properties"
        onSubmit={submit}
        onKeyDown={(event) => event.key === "s" && (event.ctrlKey || event.metaKey) && submit(event)}
      >
        {children}
        <Members
          label=""
          draft={draft}
          readOnly={readOnly || state === "saving"}
          onChange={(changed) => keep({ draft: changed, version })}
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
          isNew={version === undefined}
          onClose={() => setConflict(undefined)}
          onTakeTheirs={() => (keep(undefined), onStored(conflict.theirs))}
          onOverwrite={() => void save(conflict.theirs?.version)}
        />
      )}
    </>
  );
}
