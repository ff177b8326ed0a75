/** Reads the hub's paginated lists. */
import { getAny, type TransportOptions } from './client';
import type { Item, ListRoute, Params } from './operations';
import type { Page } from './types';

const MAX_PAGE_SIZE = 1_000;

type ListOptions<R extends ListRoute> = Params<'get', R> & TransportOptions;

interface Position {
  cursor?: string | null;
  limit: number;
}

export function getPage<R extends ListRoute>(
  route: R,
  position: Position,
  options?: ListOptions<R>,
): Promise<Page<Item<R>>> {
  const query = Object.assign({}, options?.query, position);
  return getAny(route, { ...options, query }) as Promise<Page<Item<R>>>;
}

export async function getAll<R extends ListRoute>(route: R, options?: ListOptions<R>): Promise<Item<R>[]> {
  const items: Item<R>[] = [];
  let cursor: Position['cursor'];
  do {
    const page = await getPage(route, { cursor, limit: MAX_PAGE_SIZE }, options);
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}
