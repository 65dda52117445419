import type { Group, Key, Page } from "ancestore";
import { html, type Html } from "./html.js";
import type { Account, Message, Revision, Topic } from "./models.js";

export const accountUrl = (key: Key<Account>): string => `/accounts/${key.urlsafe()}`;
export const messageUrl = (key: Key<Message>): string => `/messages/${key.urlsafe()}`;

export function homePage(accounts: Page<Account>): string {
  return layout(
    "Accounts",
    html`<form method="post" action="/accounts"><input name="name" required /> <button>Join</button></form>`,
    list(accounts, ({ key, name }) => html`<a href="${accountUrl(key)}">${name}</a>`),
  );
}

export function accountPage(
  account: Account,
  messages: Page<Message & { included: { topic?: Topic } }>,
): string {
  return layout(
    account.name,
    editor(`${accountUrl(account.key)}/messages`, "", html`<input name="topic" placeholder="Topic" />`),
    list(
      messages,
      ({ key, text, included }) =>
        html`<a href="${messageUrl(key)}">${text}</a> <i>${included.topic?.name ?? ""}</i>`,
    ),
  );
}

export function messagePage(message: Message, revisions: Page<Revision>): string {
  return layout(
    message.text,
    editor(messageUrl(message.key), message.text),
    list(revisions, ({ text, replacedAt }) => html`<del>${text}</del> until ${replacedAt.toISOString()}`),
  );
}

export function topicsPage(topics: Page<Topic>, counts: Group<Message, "topic", number>[]): string {
  return layout(
    "Topics",
    list(topics, ({ key, name }) => {
      const count = counts.find(({ group }) => key.equals(group.topic))?.value ?? 0;
      return html`<form method="post" action="/topics/${key.urlsafe()}/delete">
        ${name} (${String(count)}) <button>Delete</button>
      </form>`;
    }),
  );
}

function editor(action: string, text: string, ...fields: Html[]): Html {
  return html`<form method="post" action="${action}">
    <input name="text" value="${text}" required /> ${fields} <button>Save</button>
  </form>`;
}

function list<T>({ items, cursor = "", hasMore, previous }: Page<T>, show: (item: T) => Html): Html {
  const rows = items.map((item) => html`<li>${show(item)}</li>`);
  const back = previous ? html`<a rel="prev" href="?cursor=${previous}">Previous</a>` : "";
  const more = hasMore ? html`<a rel="next" href="?cursor=${cursor}">More</a>` : "";
  return html`<ul>
      ${rows}
    </ul>
    ${back} ${more}`;
}

function layout(title: string, ...body: Html[]): string {
  return html`<!doctype html>
    <title>${title}</title>
    <a href="/">Home</a> <a href="/topics">Topics</a>
    <h1>${title}</h1>
    ${body}`.text;
}
