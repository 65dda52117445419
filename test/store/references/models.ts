/** Three kinds that refer to each other and to themselves, under every sort of rule and in every sort of place. */
import { defineModel, Key, Model, type ModelClass } from "ancestore";

export class Item extends Model {
  [field: string]: unknown;
}
export class Team extends Item {}
export class Person extends Item {}
export class Task extends Item {}
class Step {}

defineModel(Team, {
  properties: { colour: Number, lead: { references: () => Person, onDelete: "restrict" } },
});
defineModel(Person, {
  properties: {
    colour: Number,
    friend: { references: () => Person, onDelete: "clear" },
    teams: { type: [Key], references: () => Team, onDelete: "cascade" },
    pinned: { references: () => Task, onDelete: "clear" },
  },
});
defineModel(Step, {
  properties: {
    by: { references: () => Person, onDelete: "clear" },
    team: { references: () => Team, onDelete: "cascade" },
  },
});
defineModel(Task, {
  properties: {
    colour: Number,
    partOf: { references: () => Task, onDelete: "cascade" },
    blockers: { type: [Key], references: () => Task, onDelete: "clear" },
    owners: { type: [Key], references: () => Person, onDelete: "restrict" },
    steps: () => [Step],
  },
});

export const MODELS: Record<string, ModelClass<Item>> = { Team, Person, Task };
export const models = Object.values(MODELS);

export interface Rule {
  readonly path: string;
  readonly target: string;
  readonly onDelete: "restrict" | "cascade" | "clear";
  readonly many?: true;
}

/** The same rules, stated apart from the models so that the oracle owes nothing to the code under test. */
export const RULES: Record<string, readonly Rule[]> = {
  Team: [{ path: "lead", target: "Person", onDelete: "restrict" }],
  Person: [
    { path: "friend", target: "Person", onDelete: "clear" },
    { path: "teams", target: "Team", onDelete: "cascade", many: true },
    { path: "pinned", target: "Task", onDelete: "clear" },
  ],
  Task: [
    { path: "partOf", target: "Task", onDelete: "cascade" },
    { path: "blockers", target: "Task", onDelete: "clear", many: true },
    { path: "owners", target: "Person", onDelete: "restrict", many: true },
    { path: "steps.by", target: "Person", onDelete: "clear", many: true },
    { path: "steps.team", target: "Team", onDelete: "cascade", many: true },
  ],
};

export const NAMESPACES = ["", "acme"];

/** Few, so that operations meet. */
export const PATHS = [
  ...["/Team:1", "/Team:2", "/Person:1", "/Person:2", "/Task:1", "/Task:2"],
  ...["/Team:1/Person:1", "/Team:1/Task:1", "/Team:1/Task:1/Task:1", "/Team:2/Task:1"],
];

export const kindOf = (path: string): string => Key.parse(path).kind;
