import { defineModel, Model } from "ancestore";
import { expect, test } from "vitest";
import { open } from "../support/engines.js";

class Card {}
defineModel(Card, { properties: { label: String, pin: { type: String, hidden: true } } });
class User extends Model {}
defineModel(User, {
  properties: { name: String, password: { type: String, hidden: true, name: "pw" }, cards: [Card] },
});

test("a selection by stored names gives hidden values to the program, and not to JSON", async () => {
  const db = await open({ models: [User] });
  const { key } = await db.put(
    User.of({ name: "ada", password: "secret", cards: [{ label: "a", pin: "1234" }] }),
  );
  const [row] = await db.query("User").select("name", "pw", "cards").all();
  const [entity] = await db.gql`SELECT name, pw, cards FROM User`;
  expect([row.pw, entity.properties.pw]).toEqual(["secret", "secret"]);
  const json = { key: key.urlsafe(), name: "ada", cards: [{ label: "a" }] };
  expect(JSON.parse(JSON.stringify([row, entity]))).toEqual([json, json]);
});
