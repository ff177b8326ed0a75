/** A live list that the hub searches, filters, sorts and pages. Each refresh carries only the rows that changed. */
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useMemo, type ReactElement, type ReactNode } from 'react';
import { applyChanges, type Changes, type LivePage } from '../api/changes';
import { getAny } from '../api/client';
import { getAll } from '../api/lists';
import type { Item, Params } from '../api/operations';
import { queryClient } from '../api/queries';
import { keyIn } from '../text/choices';
import { csvRows, type CsvCell, type CsvFields } from '../text/csv';
import { whole } from '../text/format';
import { Segmented } from './Choice';
import type { Column } from './columns';
import { CsvButton } from './CsvButton';
import { LongTable } from './LongTable';
import { PageControls } from './Pager';
import { SearchBox } from './SearchBox';
import { Empty, Loaded } from './states';
import { useCursors } from './useCursors';
import { useParam } from './useParam';
import { useSettled } from './useSettled';

const PAGE_SIZE = 100;
const REFRESH_MS = 5_000;

type LiveRoute = '/v1/containers' | '/v1/services' | '/v1/guests';
type Query<R extends LiveRoute> = NonNullable<Params<'get', R>['query']>;

interface Props<R extends LiveRoute> {
  route: R;
  label: string;
  searchLabel: string;
  /** Narrows every request. */
  only?: Query<R>;
  /** The parameters of each choice, by its name. */
  filters: Record<string, Query<R>>;
  /** The hub's name for each column that it can sort by. Like `columns`, keep it the same between renders. */
  sorts: Record<string, Query<R> extends { sort?: infer Sort } ? Sort : never>;
  sortedBy: string;
  columns: Column<Item<R>>[];
  csv: CsvFields<Item<R>>;
  rowKey: (row: Item<R>) => string;
  dimmed: (row: Item<R>) => boolean;
  empty: ReactNode;
}

export function PagedTable<R extends LiveRoute>({
  route,
  searchLabel,
  only,
  filters,
  sorts,
  columns,
  csv,
  empty,
  ...table
}: Props<R>): ReactElement {
  const [typed, setTyped] = useParam('q');
  const [show, setShow] = useParam('show', 'All');
  const [order] = useParam('sort', table.sortedBy);
  const search = useSettled(typed.trim());
  const filter = keyIn(filters, show);
  const sortTitle = keyIn(sorts, order.replace(/^-/, ''));
  const params = {
    ...only,
    ...(filter && filters[filter]),
    q: search,
    sort: sortTitle && sorts[sortTitle],
    order: order.startsWith('-') ? 'desc' : 'asc',
  };

  const list = JSON.stringify([route, params]);
  const { cursor, page, goTo } = useCursors(list);
  const isNarrowed = Boolean(only || filter || search || cursor);
  const queryKey = ['changes', list, cursor];
  const query = useQuery({
    queryKey,
    queryFn: async ({ signal }) => {
      const before = queryClient.getQueryData<LivePage<Item<R>>>(queryKey);
      const asked = { ...params, cursor, limit: PAGE_SIZE, known: before?.revisions.join('') };
      const changes = (await getAny(`${route as LiveRoute}/changes`, { query: asked, signal })) as Changes<Item<R>>;
      return { ...applyChanges(before, changes), isNarrowed };
    },
    structuralSharing: false,
    placeholderData: keepPreviousData,
    refetchInterval: REFRESH_MS,
  });
  const sortable = useMemo(
    () => columns.map((column) => (Object.hasOwn(sorts, column.title) ? column : { ...column, sortBy: undefined })),
    [columns, sorts],
  );

  async function allRows(): Promise<CsvCell[][]> {
    const rows = await getAll<LiveRoute>(route, { query: params as Query<LiveRoute> });
    return csvRows(rows as Item<R>[], csv);
  }

  if (query.data?.total === 0 && !query.data.isNarrowed && !typed) return <div className="card">{empty}</div>;
  const total = query.isPlaceholderData ? undefined : query.data?.total;
  const chosen = filter ?? 'All';
  const options = ['All', ...Object.keys(filters)].map((name) => {
    const content = (
      <span>
        {name} {name === chosen && total !== undefined && <b>{whole(total)}</b>}
      </span>
    );
    return [name, content] as const;
  });
  return (
    <>
      <div className="toolbar">
        <Segmented label="Show" value={chosen} onChange={setShow} options={options} />
        <div className="row table-tools">
          <SearchBox label={searchLabel} value={typed} onChange={setTyped} />
          <CsvButton name={table.label} rows={allRows} />
        </div>
      </div>
      <div className="card">
        <Loaded query={query}>
          {({ rows, next_cursor: next }) => (
            <>
              <LongTable
                {...table}
                sortedByHub
                rows={rows}
                columns={sortable}
                empty={<Empty title="Nothing matches">Try a shorter search, or select All.</Empty>}
              />
              <PageControls
                page={page}
                hasMore={next !== null}
                onPageChange={(to) => {
                  goTo(to, query.isPlaceholderData ? null : next);
                  scrollTo(0, 0);
                }}
              />
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}
