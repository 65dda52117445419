import type { Key, Page } from "ancestore";
import { html, type Html } from "./html.js";
import type { Account, Message, Revision } from "./models.js";

export const accountUrl = (key: Key<Account>): string => `/accounts/${key.urlsafe()}`;
export const messageUrl = (key: Key<Message>): string => `/messages/${key.urlsafe()}`;

export function homePage(accounts: Page<Account>): string {
  return layout(
    "Accounts",
    html`<form method="post" action="/accounts"><input name="name" required /> <button>Join</button></form>`,
    list(accounts, ({ key, name }) => html`<a href="${accountUrl(key)}">${name}</a>`),
  );
}

export function accountPage(account: Account, messages: Page<Message>): string {
  return layout(
    account.name,
    editor(`${accountUrl(account.key)}/messages`, ""),
    list(messages, ({ key, text }) => html`<a href="${messageUrl(key)}">${text}</a>`),
  );
}

export function messagePage(message: Message, revisions: Page<Revision>): string {
  return layout(
    message.text,
    editor(messageUrl(message.key), message.text),
    list(revisions, ({ text, replacedAt }) => html`<del>${text}</del> until ${replacedAt.toISOString()}`),
  );
}

function editor(action: string, text: string): Html {
  return html`<form method="post" action="${action}">
    <input name="text" value="${text}" required /> <button>Save</button>
  </form>`;
}

function list<T>({ items, cursor = "", hasMore }: Page<T>, show: (item: T) => Html): Html {
  const rows = items.map((item) => html`<li>${show(item)}</li>`);
  const more = hasMore ? html`<a rel="next" href="?cursor=${cursor}">More</a>` : "";
  return html`<ul>
      ${rows}
    </ul>
    ${more}`;
}

function layout(title: string, ...body: Html[]): string {
  return html`<!doctype html>
    <title>${title}</title>
    <a href="/">Home</a>
    <h1>${title}</h1>
    ${body}`.text;
}
