import { Id, Index, Key, Kind, Model, Property, type ErrorCode } from "ancestore";
import { expect } from "vitest";

@Kind()
@Index("status", "-score")
export class Post extends Model {
  @Id() id!: number;
  @Property() status = "draft";
  @Property() author = "ada";
  @Property({ type: Number }) score = 0;
  @Property() labels: string[] = [];
  @Property() at?: Date;
  @Property() place?: { city: string; zip: string };
  @Property({ index: false }) body?: string;
}

export const BLOG = Key.of("Blog", "main");

/** Posts numbered from 1, each scored by its number. The even ones are live, and every third is by bob. */
export function posts(count: number, parent?: Key): Post[] {
  return Array.from({ length: count }, (_, i) => {
    const id = i + 1;
    return Post.of({
      id,
      parent,
      score: id,
      status: id % 2 ? "draft" : "live",
      author: id % 3 ? "ada" : "bob",
    });
  });
}

export function ids(items: readonly { key: Key }[]): unknown[] {
  return items.map(({ key }) => key.id);
}

export async function refused(work: Promise<unknown>, code: ErrorCode, words = ""): Promise<void> {
  await expect(work).rejects.toMatchObject({ code, message: expect.stringContaining(words) as unknown });
}
