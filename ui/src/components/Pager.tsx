/** Pages through one of the hub's lists. */
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { ChevronLeft, ChevronRight } from 'lucide-react';
import { type ComponentProps, type ReactElement, type ReactNode } from 'react';
import { getPage } from '../api/lists';
import type { Item, ListRoute, Params } from '../api/operations';
import { whole } from '../text/format';
import { Button } from './Button';
import { Loaded } from './states';
import { useCursors } from './useCursors';

const REFRESH_MS = 10_000;

interface ControlsProps {
  /** From 1. */
  page: number;
  hasMore: boolean;
  onPageChange: (page: number) => void;
}

export function PageControls({ page, hasMore, onPageChange }: ControlsProps): ReactNode {
  if (page === 1 && !hasMore) return null;
  // Not `disabled`, which would drop the keyboard's focus on the last page.
  const step = (by: number, possible: boolean): ComponentProps<'button'> =>
    possible ? { onClick: () => onPageChange(page + by) } : { 'aria-disabled': true };
  return (
    <div className="pager">
      <small role="status">Page {whole(page)}</small>
      <Button small icon={ChevronLeft} aria-label="Previous page" {...step(-1, page > 1)} />
      <Button small icon={ChevronRight} aria-label="Next page" {...step(1, hasMore)} />
    </div>
  );
}

interface Props<R extends ListRoute> {
  route: R;
  params?: Params<'get', R>;
  pageSize: number;
  children: (items: Item<R>[]) => ReactNode;
}

export function Pager<R extends ListRoute>({ route, params, pageSize, children }: Props<R>): ReactElement {
  const list = JSON.stringify([route, params]);
  const { cursor, page, goTo } = useCursors(list);
  const query = useQuery({
    queryKey: [list, cursor, pageSize],
    queryFn: ({ signal }) => getPage(route, { cursor, limit: pageSize }, Object.assign({ signal }, params)),
    placeholderData: keepPreviousData,
    refetchInterval: REFRESH_MS,
  });

  const next = query.isPlaceholderData ? null : query.data?.next_cursor;
  return (
    <Loaded query={query}>
      {({ items, next_cursor }) => (
        <>
          {children(items)}
          <PageControls page={page} hasMore={next_cursor !== null} onPageChange={(to) => goTo(to, next)} />
        </>
      )}
    </Loaded>
  );
}
