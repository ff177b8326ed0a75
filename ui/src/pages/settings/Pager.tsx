/** Paging through a list under `/api/admin`. */
import { ChevronLeft, ChevronRight } from 'lucide-react';
import { useState, type ReactElement, type ReactNode } from 'react';
import { withParams, type Params } from '../../api/client';
import { useApi } from '../../api/queries';
import type { Paged } from '../../api/types';
import { Button } from '../../kit/Button';
import { Loaded } from '../../kit/states';
import { whole } from '../../text/format';

interface Props<Item> {
  path: string;
  filters?: Params;
  pageSize: number;
  children: (items: Item[]) => ReactNode;
}

export function Pager<Item>({ path, filters = {}, pageSize, children }: Props<Item>): ReactElement {
  const list = withParams(path, filters);
  const [position, setPosition] = useState({ list, page: 1 });
  const page = position.list === list ? position.page : 1;
  const query = useApi<Paged<Item>>(withParams(path, { ...filters, page, pageSize }), {
    keepPrevious: true,
    refetchInterval: 10_000,
  });
  const turn = (by: number): void => setPosition({ list, page: page + by });
  return (
    <Loaded query={query}>
      {({ data, pagination: { total } }) => (
        <>
          {children(data)}
          {(total > pageSize || page > 1) && (
            <div className="pager">
              <small role="status">
                Page {whole(page)} of {whole(Math.ceil(total / pageSize))}
              </small>
              <Button small icon={ChevronLeft} aria-label="Newer" disabled={page === 1} onClick={() => turn(-1)} />
              <Button
                small
                icon={ChevronRight}
                aria-label="Older"
                disabled={page * pageSize >= total}
                onClick={() => turn(1)}
              />
            </div>
          )}
        </>
      )}
    </Loaded>
  );
}
