/** The home page: every host in one live table. */
import { useDeferredValue, useMemo, type ReactElement } from 'react';
import { Link } from 'wouter';
import { FiringAlerts } from '../../alerts/FiringAlerts';
import { useFleet, useHosts } from '../../fleet/live';
import { searchHosts } from '../../fleet/search';
import { AddHostButton } from '../../hosts/AddHost';
import { hostKey } from '../../hosts/columns';
import { SharedTokenNotice } from '../../hosts/SharedTokenNotice';
import { countByStatus, STATUS_ORDER, STATUSES } from '../../hosts/status';
import { Segmented } from '../../kit/Choice';
import { LongTable } from '../../kit/LongTable';
import { Status } from '../../kit/marks';
import { Page } from '../../kit/Page';
import { SearchBox } from '../../kit/SearchBox';
import { Empty, Loading } from '../../kit/states';
import { useParam } from '../../kit/useParam';
import { whole } from '../../text/format';
import { labelsToText } from '../../text/labels';
import { serverColumns } from './columns';

function ServerTable(): ReactElement {
  const hosts = useHosts();
  const [query, setQuery] = useParam('q');
  const [status, setStatus] = useParam('status');
  const settledQuery = useDeferredValue(query);
  const found = useMemo(() => searchHosts(hosts, settledQuery), [hosts, settledQuery]);
  const rows = useMemo(() => (status ? found.filter((host) => host.status === status) : found), [found, status]);
  const columns = useMemo(() => serverColumns((label) => setQuery(labelsToText(label))), [setQuery]);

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
    <>
      <div className="toolbar">
        <Segmented label="Status" value={status} onChange={setStatus} options={[['', all], ...filters]} />
        <SearchBox label="Search name, OS or label" value={query} onChange={setQuery} />
      </div>
      <div className="card hosts">
        <LongTable
          label="Servers"
          rows={rows}
          columns={columns}
          rowKey={hostKey}
          sortedBy="Name"
          dimmed={(host) => host.status !== 'online'}
          empty={<Empty title="No host matches">Try fewer words, or another status.</Empty>}
        />
      </div>
    </>
  );
}

function NoHosts(): ReactElement {
  return (
    <div className="card">
      <Empty title="No hosts yet" action={<AddHostButton>Add your first host</AddHostButton>}>
        It takes one line, pasted on the machine that you want to watch.
      </Empty>
    </div>
  );
}

export default function Servers(): ReactElement {
  const loaded = useFleet((fleet) => fleet.loaded);
  const isEmpty = useFleet((fleet) => fleet.hosts.length === 0);
  return (
    <Page title="Servers" actions={<AddHostButton />}>
      <SharedTokenNotice action={<Link href="/settings/hosts?access=shared_token">Show them</Link>} />
      <FiringAlerts />
      {!loaded ? <Loading /> : isEmpty ? <NoHosts /> : <ServerTable />}
    </Page>
  );
}
