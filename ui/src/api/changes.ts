/** Rebuilds a page of a list from the previous one and the response of a `/changes` route. */
import type { Schemas } from './types';

export type Changes<Row> = Omit<Schemas['ChangesOfGuestRow'], 'changed'> & {
  changed: { revision: string; item: Row }[];
};

export type LivePage<Row> = Omit<Changes<Row>, 'changed'> & { rows: Row[] };

/** Unchanged rows keep their identity, so they are not rendered again. */
export function applyChanges<Row>(
  before: LivePage<Row> | undefined,
  { changed, ...page }: Changes<Row>,
): LivePage<Row> {
  const byRevision = new Map(before?.revisions.map((revision, index) => [revision, before.rows[index]]));
  for (const { revision, item } of changed) byRevision.set(revision, item);
  // A revision without its row is dropped, so that the next request asks for it.
  const revisions = page.revisions.filter((revision) => byRevision.has(revision));
  return { ...page, revisions, rows: revisions.map((revision) => byRevision.get(revision) as Row) };
}
