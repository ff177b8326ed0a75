/** Settings: every host with the credential that it reports with, and the shared token's policy. */
import { useMemo, type ReactElement } from 'react';
import type { HostRow } from '../../api/types';
import { useFleet, useHosts } from '../../fleet/live';
import { searchHosts } from '../../fleet/search';
import { AddHostButton } from '../../hosts/AddHost';
import { hostKey, menuColumn, nameColumn, statusColumn } from '../../hosts/columns';
import { SharedTokenNotice } from '../../hosts/SharedTokenNotice';
import { ACCESS_NAMES } from '../../hosts/status';
import { Ago } from '../../kit/Ago';
import { Button } from '../../kit/Button';
import { Segmented } from '../../kit/Choice';
import type { Column } from '../../kit/columns';
import { LongTable } from '../../kit/LongTable';
import { Badge, LabelList } from '../../kit/marks';
import { Page } from '../../kit/Page';
import { SearchBox } from '../../kit/SearchBox';
import { Empty, Loading } from '../../kit/states';
import { useParam } from '../../kit/useParam';
import { DeletedHostsButton } from './DeletedHosts';
import { SharedTokenPolicy } from './policies';

const COLUMNS: Column<HostRow>[] = [
  statusColumn,
  nameColumn,
  {
    title: 'Reports with',
    width: '130px',
    sortBy: (host) => host.access,
    cell: ({ access }) => <Badge tone={access === 'shared_token' ? 'warn' : 'neutral'}>{ACCESS_NAMES[access]}</Badge>,
  },
  {
    title: 'Last report',
    from: 'tablet',
    width: '120px',
    sortBy: ({ last_seen_at }) => (last_seen_at ? Date.parse(last_seen_at) : null),
    cell: (host) => <Ago time={host.last_seen_at} />,
  },
  { title: 'Labels', from: 'laptop', cell: (host) => <LabelList labels={host.labels} /> },
  menuColumn,
];

export function Hosts(): ReactElement {
  const hosts = useHosts();
  const loaded = useFleet((fleet) => fleet.loaded);
  const [query, setQuery] = useParam('q');
  const [access, setAccess] = useParam('access');
  const rows = useMemo(
    () => searchHosts(hosts, query).filter((host) => !access || host.access === access),
    [hosts, query, access],
  );
  const kinds = Object.entries(ACCESS_NAMES).filter(
    ([kind]) => kind === access || hosts.some((host) => host.access === kind),
  );
  const showShared = (
    <Button small onClick={() => setAccess('shared_token')}>
      Show them
    </Button>
  );
  return (
    <Page
      title="Hosts"
      description="A host’s token can report for that host, and do nothing else."
      actions={
        <>
          <DeletedHostsButton />
          <AddHostButton />
        </>
      }
    >
      <SharedTokenNotice action={showShared} />
      <SharedTokenPolicy />
      <div className="toolbar">
        <Segmented label="Reports with" value={access} onChange={setAccess} options={[['', 'All'], ...kinds]} />
        <SearchBox label="Search name, OS or label" value={query} onChange={setQuery} />
      </div>
      <div className="card hosts">
        <LongTable
          label="Hosts"
          rows={rows}
          columns={COLUMNS}
          rowKey={hostKey}
          sortedBy="Name"
          empty={loaded ? <Empty title="No hosts to show" /> : <Loading />}
        />
      </div>
    </Page>
  );
}
