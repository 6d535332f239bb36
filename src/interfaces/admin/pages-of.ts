import type { Page } from "../../core/model/fields.js";

/** Each item of a list, over as many pages as it takes: large items make pages short. */
export async function* itemsOf<Item>(
  read: (cursor: string | undefined) => Promise<Page<Item>>,
): AsyncGenerator<Item> {
  for (let cursor: string | undefined; ; ) {
    const page = await read(cursor);
    yield* page.items;
    if (page.cursor === null) return;
    cursor = page.cursor;
  }
}
