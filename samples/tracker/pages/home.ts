import type { Label, Project } from "../models.js";
import { html } from "./html.js";
import { layout, projectUrl } from "./layout.js";

export function homePage(
  projects: readonly (Project & { included: { open: number } })[],
  labels: readonly Label[],
): string {
  const projectItems = projects.map(
    ({ key, name, included }) =>
      html`<li><a href="${projectUrl(key)}">${name}</a> <small>${included.open} open</small></li>`,
  );
  const labelForms = labels.map(
    ({ key, name }) =>
      html`<form method="post" action="/labels/${key.urlsafe()}/delete">
        <span class="label">${name}</span> <button>Delete</button>
      </form>`,
  );
  return layout(
    "Projects",
    html`<ul>
        ${projectItems}
      </ul>
      <form method="post" action="/projects">
        <label>Name <input name="name" required /></label>
        <label>Short name <input name="slug" required pattern="[a-z0-9]+" /></label>
        <button>Add project</button>
      </form>
      <h2>Labels</h2>
      ${labelForms}
      <form method="post" action="/labels">
        <label>Name <input name="name" required /></label> <button>Add label</button>
      </form>`,
  );
}
