import type { MatchRange, Page, SearchHit } from "ancestore";
import type { ListedIssue } from "../issues.js";
import type { Project, Status, User } from "../models.js";
import { html, type Html } from "./html.js";
import { issueUrl } from "./issue.js";
import { layout, projectUrl, userOptions } from "./layout.js";

export function projectPage(project: Project, list: Html, users: readonly User[]): string {
  return layout(
    project.name,
    html`${searchBox(project, "")}
      <div id="list">${list}</div>
      <h2>New issue</h2>
      <form method="post" action="${projectUrl(project.key)}/issues">
        <input name="title" aria-label="Title" placeholder="Title" required />
        <textarea name="body" aria-label="Details" placeholder="Details"></textarea>
        <label
          >From
          <select name="author">
            ${userOptions(users)}
          </select></label
        >
        <button>Open issue</button>
      </form>
      <script>
        const live = new EventSource(location.pathname + "/live" + location.search);
        live.onmessage = ({ data }) => (document.getElementById("list").innerHTML = JSON.parse(data));
        addEventListener("pagehide", () => live.close());
      </script>`,
  );
}

export function issueList(shown: Status, counts: ReadonlyMap<Status, number>, page: Page<ListedIssue>): Html {
  const tabs = [...counts].map(
    ([status, count]) =>
      html`<a href="?status=${status}" ${status === shown && "aria-current=page"}>${count} ${status}</a>`,
  );
  return html`<nav>${tabs}</nav>
    <ul>
      ${page.items.map((issue) => issueItem(issue, []))}
    </ul>
    <nav>
      ${page.previous && html`<a rel="prev" href="?status=${shown}&cursor=${page.previous}">Newer</a>`}
      ${page.hasMore && html`<a rel="next" href="?status=${shown}&cursor=${page.cursor}">Older</a>`}
    </nav>`;
}

export function searchPage(project: Project, text: string, hits: readonly SearchHit<ListedIssue>[]): string {
  const items = hits.map(({ entity, ranges = [] }) => issueItem(entity, ranges));
  return layout(
    project.name,
    html`${searchBox(project, text)}
      <ul>
        ${items.length > 0 ? items : html`<li>Nothing was found.</li>`}
      </ul>
      <a href="${projectUrl(project.key)}">All issues</a>`,
  );
}

function searchBox({ key }: Project, text: string): Html {
  return html`<form role="search" action="${projectUrl(key)}/search">
    <input type="search" name="q" value="${text}" aria-label="Words" /> <button>Search</button>
  </form>`;
}

function issueItem(issue: ListedIssue, ranges: readonly MatchRange[]): Html {
  const { author, assignee, labels } = issue.included;
  const title = marked(
    issue.title,
    ranges.filter(({ property }) => property === "title"),
  );
  return html`<li>
    <a href="${issueUrl(issue)}">${title}</a>
    ${labels.map(({ name }) => html`<span class="label">${name}</span>`)}
    <small
      >#${issue.number}, ${issue.status}, from ${author?.name}${assignee && ` for ${assignee.name}`}</small
    >
  </li>`;
}

function marked(text: string, ranges: readonly MatchRange[]): Html {
  const parts = ranges.map(
    ({ start, end }, i) =>
      html`${text.slice(ranges[i - 1]?.end, start)}<mark>${text.slice(start, end)}</mark>`,
  );
  return html`${parts}${text.slice(ranges.at(-1)?.end)}`;
}
