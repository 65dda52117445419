import type { WithIncluded } from "ancestore";
import { Status, type Comment, type Issue, type Label, type Project, type User } from "../models.js";
import { html, type Html } from "./html.js";
import { layout, projectUrl, userOptions } from "./layout.js";

interface Related {
  readonly parent: Project | undefined;
  readonly author: User | undefined;
  readonly comments: readonly WithIncluded<Comment, { author: true }>[];
}

export function issueUrl({ parent, number }: Issue): string {
  return `${projectUrl(parent)}/issues/${number}`;
}

export function issuePage(
  issue: Issue,
  related: Related,
  users: readonly User[],
  labels: readonly Label[],
): string {
  const comments = related.comments.map(
    ({ text, createdAt, included }) =>
      html`<li>
        <small>${included.author?.name ?? "The tracker"}, ${createdAt.toDateString()}</small>
        <p>${text}</p>
      </li>`,
  );
  return layout(
    issue.title,
    html`<small
        ><a href="${projectUrl(issue.parent)}">${related.parent?.name}</a> #${issue.number}, from
        ${related.author?.name}</small
      >
      <p>${issue.body}</p>
      ${editForm(issue, users, labels)}
      <ul>
        ${comments}
      </ul>
      <form method="post" action="${issueUrl(issue)}/comments">
        <textarea name="text" aria-label="Comment" placeholder="Comment" required></textarea>
        <label
          >From
          <select name="author">
            ${userOptions(users)}
          </select></label
        >
        <button>Comment</button>
      </form>
      <form method="post" action="${issueUrl(issue)}/delete"><button>Delete issue</button></form>`,
  );
}

function editForm(issue: Issue, users: readonly User[], labels: readonly Label[]): Html {
  const statuses = Status.options.map(
    (status) => html`<option ${status === issue.status && "selected"}>${status}</option>`,
  );
  const boxes = labels.map(({ key, name }) => {
    const isOn = issue.labels.some((label) => label.equals(key));
    return html`<label
      ><input type="checkbox" name="labels[]" value="${key.urlsafe()}" ${isOn && "checked"} /> ${name}</label
    >`;
  });
  return html`<form method="post" action="${issueUrl(issue)}">
    <input type="hidden" name="version" value="${issue.version}" />
    <label
      >Status
      <select name="status">
        ${statuses}
      </select></label
    >
    <label
      >For
      <select name="assignee">
        <option value="">Nobody</option>
        ${userOptions(users, issue.assignee)}
      </select></label
    >
    ${boxes}
    <button>Save</button>
  </form>`;
}
