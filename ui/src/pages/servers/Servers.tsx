/** The home page: every host in one live table. */
import { Columns3, ListChecks } from 'lucide-react';
import { useDeferredValue, useMemo, useState, type CSSProperties, type ReactElement } from 'react';
import { Link } from 'wouter';
import { FiringAlerts } from '../../alerts/FiringAlerts';
import { Button } from '../../components/Button';
import { Segmented } from '../../components/Choice';
import { sortRows } from '../../components/columns';
import { CsvButton } from '../../components/CsvButton';
import { openDialog } from '../../components/Dialog';
import { Status } from '../../components/indicators';
import { LongTable } from '../../components/LongTable';
import { Page } from '../../components/Page';
import { SearchBox } from '../../components/SearchBox';
import { Empty, Loading } from '../../components/states';
import { useParam } from '../../components/useParam';
import { useFleet, useHosts } from '../../fleet/live';
import { searchHosts } from '../../fleet/search';
import { AddHostButton } from '../../hosts/AddHost';
import { hostKey } from '../../hosts/columns';
import { SharedTokenBanner } from '../../hosts/SharedTokenBanner';
import { countByStatus, STATUS_ORDER, STATUSES } from '../../hosts/status';
import { whole } from '../../text/format';
import { labelsToText } from '../../text/labels';
import { chosenColumns, useColumnChoice } from './columnChoice';
import { usualColumns } from './columns';
import { ColumnsDialog } from './ColumnsDialog';
import { serversCsv } from './csv';
import { selectColumn, SelectionBar, SelectionContext } from './selection';

const LEAST_NAME_WIDTH = '140px';

function ServerTable(): ReactElement {
  const hosts = useHosts();
  const [query, setQuery] = useParam('q');
  const [status, setStatus] = useParam('status');
  const settledQuery = useDeferredValue(query);
  const found = useMemo(() => searchHosts(hosts, settledQuery), [hosts, settledQuery]);
  const rows = useMemo(() => (status ? found.filter((host) => host.status === status) : found), [found, status]);
  const [selected, setSelected] = useState<Set<number>>();
  const selection = useMemo(() => ({ ids: selected ?? new Set<number>(), select: setSelected }), [selected]);
  const isSelecting = selected !== undefined;

  const choice = useColumnChoice();
  const usual = useMemo(() => usualColumns((label) => setQuery(labelsToText(label))), [setQuery]);
  const columns = useMemo(() => {
    const shown = choice ? chosenColumns(usual, choice) : usual;
    return isSelecting ? [selectColumn, ...shown] : shown;
  }, [usual, choice, isSelecting]);
  const leastWidth = `calc(${columns.map(({ width }) => width ?? LEAST_NAME_WIDTH).join(' + ')})`;
  const [order] = useParam('sort', 'Name');

  const counts = countByStatus(found);
  const filters = [...new Set(['online' as const, ...STATUS_ORDER])]
    .filter((each) => counts[each] > 0 || each === status)
    .map((each) => {
      const { name, tone } = STATUSES[each];
      const content = (
        <Status tone={tone}>
          {name} <b>{whole(counts[each])}</b>
        </Status>
      );
      return [each, content] as const;
    });
  const all = (
    <span>
      All <b>{whole(found.length)}</b>
    </span>
  );

  return (
    <SelectionContext value={selection}>
      {' '}
      <div className="toolbar">
        <Segmented label="Status" value={status} onChange={setStatus} options={[['', all], ...filters]} />
        <div className="row table-tools">
          <SearchBox label="Search name, OS or label" value={query} onChange={setQuery} />
          <Button
            icon={ListChecks}
            aria-pressed={isSelecting}
            onClick={() => setSelected(isSelecting ? undefined : new Set())}
          >
            Select
          </Button>
          <Button icon={Columns3} onClick={() => openDialog(<ColumnsDialog usual={usual} />)}>
            Columns
          </Button>
          <CsvButton name="Servers" rows={() => serversCsv(sortRows(rows, columns, order))} />
        </div>
      </div>
      {isSelecting && <SelectionBar matching={rows} />}
      <div
        className={`card hosts${choice ? ' chosen' : ''}${isSelecting ? ' selecting' : ''}`}
        style={{ '--least-width': leastWidth } as CSSProperties}
      >
        <LongTable
          label="Servers"
          rows={rows}
          columns={columns}
          rowKey={hostKey}
          sortedBy="Name"
          dimmed={(host) => host.status !== 'online'}
          empty={<Empty title="No host matches">Try a shorter search, or another status.</Empty>}
        />
      </div>{' '}
    </SelectionContext>
  );
}

function NoHosts(): ReactElement {
  return (
    <div className="card">
      <Empty title="No hosts yet" action={<AddHostButton>Add your first host</AddHostButton>}>
        Add a host to get a one-line install command for the machine that you want to monitor.
      </Empty>
    </div>
  );
}

export default function Servers(): ReactElement {
  const loaded = useFleet((fleet) => fleet.loaded);
  const isEmpty = useFleet((fleet) => fleet.hosts.length === 0);
  return (
    <Page title="Servers" actions={<AddHostButton />}>
      <SharedTokenBanner action={<Link href="/settings/hosts?access=shared_token">Show them</Link>} />
      <FiringAlerts />
      {!loaded ? <Loading /> : isEmpty ? <NoHosts /> : <ServerTable />}
    </Page>
  );
}
