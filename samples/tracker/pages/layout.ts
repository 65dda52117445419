import type { Key } from "ancestore";
import type { Project, User } from "../models.js";
import { html, type Html } from "./html.js";

export function layout(title: string, content: Html): string {
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width" />
      <title>${title}</title>
      <style>
        :root {
          color-scheme: light dark;
          font:
            16px/1.5 system-ui,
            sans-serif;
        }
        body {
          max-width: 46rem;
          margin: 2rem auto;
          padding: 0 1rem;
        }
        ul {
          padding: 0;
          list-style: none;
        }
        li {
          padding: 0.5rem 0;
          border-top: 1px solid #8884;
        }
        form,
        nav {
          display: flex;
          flex-wrap: wrap;
          align-items: center;
          gap: 0.5rem 1rem;
          margin: 1rem 0;
        }
        input,
        textarea,
        select,
        button {
          box-sizing: border-box;
          font: inherit;
        }
        textarea,
        [name="title"] {
          width: 100%;
        }
        small {
          display: block;
          opacity: 0.75;
        }
        p {
          white-space: pre-line;
        }
        [aria-current] {
          font-weight: bold;
        }
        .label {
          margin-left: 0.4rem;
          padding: 0 0.5rem;
          border-radius: 1rem;
          background: #8883;
          font-size: 0.85rem;
        }
      </style>
      <a href="/">Tracker</a>
      <h1>${title}</h1>
      ${content}
    </html>`.text;
}

export function projectUrl({ id }: Key<Project>): string {
  return `/projects/${encodeURIComponent(String(id))}`;
}

/** A form names a user by key string, which is what a model reads from a body. */
export function userOptions(users: readonly User[], chosen?: Key<User> | null): Html[] {
  return users.map(
    ({ key, name }) =>
      html`<option value="${key.urlsafe()}" ${key.equals(chosen) && "selected"}>${name}</option>`,
  );
}
