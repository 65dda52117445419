import { Id, Kind, Model, Property } from "ancestore";
import { Expose, instanceToPlain, plainToInstance } from "class-transformer";
import { expect, test } from "vitest";
import { badPaths } from "./models.js";

class Card {
  @Expose({ name: "serial_no", toPlainOnly: true }) @Property({ readonly: true }) serial = 0;
  @Property({ hidden: true }) pin = 0;
  @Expose({ name: "card_label", toPlainOnly: true }) @Property() label = "";
}

@Kind()
class Person extends Model {
  @Expose({ name: "user_id", toPlainOnly: true }) @Id({ type: String }) id!: string;
  @Expose({ name: "full_name", toPlainOnly: true }) @Property({ type: String, required: true }) name!: string;
  @Property({ type: [Card] }) cards: Card[] = [];
}

test("a toPlainOnly name renames the output, and a body uses the field's own", async () => {
  const person = Person.fromJSON({ id: "a", name: "Ada", cards: [{ label: "x" }] });
  expect(person.toJSON()).toMatchObject({ user_id: "a", full_name: "Ada", cards: [{ card_label: "x" }] });
  expect(person.patchFromJSON({ full_name: "Ada", name: "Eve" }).name).toBe("Eve");
  expect(await badPaths(() => Person.fromJSON({}))).toEqual(["name"]);
});

test("an item that is sent back is still known by its renamed readonly field", () => {
  const cards = [1, 2].map((serial) => Object.assign(new Card(), { serial, pin: serial }));
  const person = Person.of({ cards }).patchFromJSON({ cards: [{ serial_no: 2, label: "new" }] });
  expect(person.cards).toMatchObject([{ pin: 2, label: "new" }]);
});

test.each(["toPlainOnly", "toClassOnly"])("a %s name works as on a class that is no model", (direction) => {
  class Plain {
    name = "default";
  }
  @Kind()
  class Stored extends Model {
    @Property() name = "default";
  }
  for (const { prototype } of [Plain, Stored])
    Expose({ name: "alias", [direction]: true })(prototype, "name");

  expect(new Stored().toJSON()).toEqual(instanceToPlain(new Plain()));
  for (const body of [{ name: "x" }, { alias: "x" }])
    expect(Stored.fromJSON(body).name).toBe(plainToInstance(Plain, body).name ?? "default");
});
