import { DatastoreError, type ErrorCode } from "ancestore";
import type { ErrorRequestHandler } from "express";
import { html } from "./html.js";
import { layout } from "./layout.js";

const MISTAKES: Partial<Record<ErrorCode, [status: number, title: string]>> = {
  NOT_FOUND: [404, "There is no such thing"],
  ALREADY_EXISTS: [409, "That name is taken"],
  CONFLICT: [409, "Someone else changed this issue first"],
  INVALID_VALUE: [422, "Check the form"],
  MISSING_REFERENCE: [422, "Something that you chose has been deleted"],
};

/** A page for what a person can put right. Any other error goes on to the next handler. */
export const mistakes: ErrorRequestHandler = (error: unknown, _, res, next) => {
  if (!(error instanceof DatastoreError)) return next(error);
  const [status, title] = MISTAKES[error.code] ?? [];
  if (!status || !title) return next(error);
  const issues = error.issues?.map(({ path, message }) => html`<li>${path} ${message}</li>`);
  res.status(status).send(
    layout(
      title,
      html`<ul>
          ${issues}
        </ul>
        <p>Go back, and reload the page if need be.</p>`,
    ),
  );
};
