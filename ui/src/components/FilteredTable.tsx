/** A long table under a search box and a choice of state, both kept in the URL. */
import { useDeferredValue, useMemo, type ComponentProps, type ReactElement } from 'react';
import { whole } from '../text/format';
import { searchRows } from '../text/search';
import { Segmented } from './Choice';
import { LongTable } from './LongTable';
import { SearchBox } from './SearchBox';
import { Empty } from './states';
import { useParam } from './useParam';

interface Props<Row> extends ComponentProps<typeof LongTable<Row>> {
  searchLabel: string;
  /** Every word of the search must be in it. Like `filters`, keep it the same between renders. */
  textOf: (row: Row) => string;
  /** The rows that each choice shows, by its name. */
  filters: Record<string, (row: Row) => boolean>;
}

export function FilteredTable<Row>({ searchLabel, textOf, filters, rows, empty, ...table }: Props<Row>): ReactElement {
  const [query, setQuery] = useParam('q');
  const [chosen, choose] = useParam('show', 'All');
  const settledQuery = useDeferredValue(query);
  const found = useMemo(() => searchRows(rows, settledQuery, textOf), [rows, settledQuery, textOf]);
  const groups = useMemo(
    () =>
      Object.entries({ All: () => true, ...filters }).map(([name, test]) => ({ name, members: found.filter(test) })),
    [found, filters],
  );
  const options = groups.map(({ name, members }) => {
    const content = (
      <span>
        {name} <b>{whole(members.length)}</b>
      </span>
    );
    return [name, content] as const;
  });
  if (rows.length === 0) return <div className="card">{empty}</div>;
  return (
    <>
      <div className="toolbar">
        <Segmented label="Show" value={chosen} onChange={choose} options={options} />
        <SearchBox label={searchLabel} value={query} onChange={setQuery} />
      </div>
      <div className="card">
        <LongTable
          {...table}
          rows={groups.find(({ name }) => name === chosen)?.members ?? found}
          empty={<Empty title="Nothing matches">Try a shorter search, or select All.</Empty>}
        />
      </div>
    </>
  );
}
