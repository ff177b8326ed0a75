/** Paging through a list whose newest items come first. */
import { ChevronLeft, ChevronRight } from 'lucide-react';
import { useState, type ComponentProps, type ReactElement, type ReactNode } from 'react';
import { withParams, type Params } from '../api/client';
import { useApi } from '../api/queries';
import type { Items, Paged } from '../api/types';
import { whole } from '../text/format';
import { Button } from './Button';
import { Loaded } from './states';

interface ControlsProps {
  /** From 1. */
  page: number;
  pages?: number;
  hasMore: boolean;
  onPageChange: (page: number) => void;
}

export function PageControls({ page, pages, hasMore, onPageChange }: ControlsProps): ReactNode {
  if (page === 1 && !hasMore) return null;
  // Not `disabled`, which would drop the keyboard's focus on the last page.
  const turning = (by: number, possible: boolean): ComponentProps<'button'> =>
    possible ? { onClick: () => onPageChange(page + by) } : { 'aria-disabled': true };
  return (
    <div className="pager">
      <small role="status">
        Page {whole(page)}
        {pages !== undefined && ` of ${whole(pages)}`}
      </small>
      <Button small icon={ChevronLeft} aria-label="Newer" {...turning(-1, page > 1)} />
      <Button small icon={ChevronRight} aria-label="Older" {...turning(1, hasMore)} />
    </div>
  );
}

interface Props<Item> {
  path: string;
  filters?: Params;
  pageSize: number;
  children: (items: Item[]) => ReactNode;
}

/** For a list under `/api/admin`. */
export function Pager<Item>({ path, filters = {}, pageSize, children }: Props<Item>): ReactElement {
  const list = withParams(path, filters);
  const [position, setPosition] = useState({ list, page: 1 });
  const page = position.list === list ? position.page : 1;
  const query = useApi<Paged<Item>>(withParams(path, { ...filters, page, pageSize }), {
    keepPrevious: true,
    refetchInterval: 10_000,
  });
  return (
    <Loaded query={query}>
      {({ data, pagination: { total } }) => (
        <>
          {children(data)}
          <PageControls
            page={page}
            pages={Math.ceil(total / pageSize)}
            hasMore={page * pageSize < total}
            onPageChange={(next) => setPosition({ list, page: next })}
          />
        </>
      )}
    </Loaded>
  );
}

/** For a list under `/v1`. */
export function CursorPager<Item>({ path, filters = {}, pageSize, children }: Props<Item>): ReactElement {
  const list = withParams(path, filters);
  // A cursor leads only forward, so going back needs those that led here.
  const [position, setPosition] = useState({ list, cursors: [] as string[] });
  const cursors = position.list === list ? position.cursors : [];
  const query = useApi<Items<Item>>(withParams(list, { cursor: cursors.at(-1), limit: pageSize }), {
    keepPrevious: true,
    refetchInterval: 10_000,
  });

  function goToPage(page: number): void {
    const next = query.isPlaceholderData ? null : query.data?.next_cursor;
    const known = next ? [...cursors, next] : cursors;
    setPosition({ list, cursors: known.slice(0, page - 1) });
  }

  return (
    <Loaded query={query}>
      {({ items, next_cursor }) => (
        <>
          {children(items)}
          <PageControls page={cursors.length + 1} hasMore={next_cursor !== null} onPageChange={goToPage} />
        </>
      )}
    </Loaded>
  );
}
