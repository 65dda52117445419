import { BeforeSave, Id, Key, Kind, Model, Property, Version, type DatastoreOptions } from "ancestore";
import { open } from "../support/engines.js";

@Kind()
export class Author extends Model {
  @Id(String) name!: string;
  @Property(String, { hidden: true }) secret = "s3";
}

@Kind()
export class Book extends Model {
  @Id(Number, { auto: true }) id!: number;
  @Property(String, { search: true, required: true }) title!: string;
  @Property(Number) pages = 0;
  @Property(String) shelf = "a";
  @Property(Key, { references: () => Author, onDelete: "cascade" }) author?: Key<Author>;
  @Property(Key, { references: () => Author, onDelete: "clear" }) editor?: Key<Author>;
  @Version() version = 0;

  @BeforeSave() trim(): void {
    this.title = this.title?.trim?.() ?? this.title;
  }
}

@Kind()
export class Loan extends Model {
  @Property(Key, { references: () => Book, onDelete: "restrict" }) book!: Key<Book>;
}

export const [ada, bob] = [Author.key("ada"), Author.key("bob")];

/** Books 1 to 3 are Ada's, and she edited the fourth. */
export async function openLibrary(books = 5, options: DatastoreOptions = {}) {
  const db = await open({ models: [Author, Book, Loan], ...options });
  await db.putAll([Author.of({ name: "ada" }), Author.of({ name: "bob" })]);
  const book = (id: number) =>
    Book.of({
      id,
      title: id === 2 ? "The analytical engine" : `Book ${id}`,
      pages: 1000 - id,
      shelf: id % 2 ? "a" : "b",
      author: id <= 3 ? ada : bob,
      editor: id === 4 ? ada : undefined,
    });
  await db.putAll(Array.from({ length: books }, (_, i) => book(i + 1)));
  return db;
}
