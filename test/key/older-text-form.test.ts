import { Key } from "ancestore";
import { expect, test } from "vitest";

const formEncoded = (text: string): string => encodeURIComponent(text).replaceAll("%20", "+");

test.each([
  ['partition_id { dataset_id: "app" } path_element { kind: "A" id: 1 }', Key.of("A", 1, { app: "app" })],
  [
    'partition_id {\n  dataset_id: "s~app"\n  namespace: "acme"\n}\npath_element {\n  kind: "A"\n  name: "caf\\303\\251"\n}\npath_element {\n  kind: "B"\n  id: 9007199254740993\n}\n',
    Key.of("A", "café", "B", 9007199254740993n, { app: "s~app", namespace: "acme" }),
  ],
  ['path_element { kind: "A" name: "dataset_id" }', Key.of("A", "dataset_id")],
  ['path_element { kind: "A" }', Key.of("A")],
])("the text form is read with its older field names: %j", (text, key) => {
  for (const form of [text, formEncoded(text), decodeURIComponent(formEncoded(text))])
    expect(Key.fromUrlsafe(form).urlsafe()).toBe(key.urlsafe());
});

test.each([
  'partition_id { dataset_id: "a" project_id: "b" } path_element { kind: "A" id: 1 }',
  'partition_id { namespace: "a" namespace_id: "b" } path_element { kind: "A" id: 1 }',
  'path_element { kind: "A" id: 1 namespace: "a" }',
  'path_element { kind: "A" id: 1',
])("a field given under both names, out of place or cut short is refused: %j", (text) => {
  expect(() => Key.fromUrlsafe(formEncoded(text))).toThrow(expect.objectContaining({ code: "INVALID_KEY" }));
});
