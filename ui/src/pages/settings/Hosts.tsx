/** Settings: every host with the credential that it reports with, and the shared token's policy. */
import { useMemo, type ReactElement } from 'react';
import type { HostRow } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import { Segmented } from '../../components/Choice';
import type { Column } from '../../components/columns';
import { Badge, LabelList } from '../../components/indicators';
import { LongTable } from '../../components/LongTable';
import { Page } from '../../components/Page';
import { SearchBox } from '../../components/SearchBox';
import { Empty, Loading } from '../../components/states';
import { useParam } from '../../components/useParam';
import { useFleet, useHosts } from '../../fleet/live';
import { searchHosts } from '../../fleet/search';
import { AddHostButton } from '../../hosts/AddHost';
import { hostKey, menuColumn, nameColumn, statusColumn } from '../../hosts/columns';
import { SharedTokenBanner } from '../../hosts/SharedTokenBanner';
import { ACCESS_NAMES } from '../../hosts/status';
import { DeletedHostsButton } from './DeletedHosts';
import { SharedTokenPolicy } from '../security/policies';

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
      description="Each host and the token that it reports with. A host token can only send that host’s reports."
      actions={
        <>
          <DeletedHostsButton />
          <AddHostButton />
        </>
      }
    >
      <SharedTokenBanner action={showShared} />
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
