/** Every container in the fleet. */
import type { ReactElement } from 'react';
import type { ContainerRow } from '../../api/types';
import { Button } from '../../components/Button';
import type { Column } from '../../components/columns';
import { Page } from '../../components/Page';
import { PagedTable } from '../../components/PagedTable';
import { Banner, Empty } from '../../components/states';
import { useParam } from '../../components/useParam';
import { CONTAINER_COLUMNS } from '../../containers/columns';
import { hostLinkColumn, withHostOnPhones } from '../../hosts/hostLink';
import type { CsvFields } from '../../text/csv';

const { name, state, image, cpu, memory, restarts, menu } = CONTAINER_COLUMNS;
const COLUMNS: Column<ContainerRow>[] = [
  withHostOnPhones<ContainerRow>(name),
  state,
  hostLinkColumn,
  image,
  { ...cpu, from: 'tablet', width: '80px' },
  { ...memory, from: 'tablet', width: '104px' },
  { ...restarts, from: 'laptop', width: '96px' },
  menu,
];

const SORTS = {
  Name: 'name',
  State: 'state',
  Host: 'host',
  CPU: 'cpu',
  Memory: 'memory',
  Restarts: 'restarts',
} as const;

const CSV: CsvFields<ContainerRow> = {
  name: (container) => container.name,
  host: (container) => container.host_name,
  host_status: (container) => container.host_status,
  state: (container) => container.state,
  health: (container) => container.health,
  image: (container) => container.image,
  compose_project: (container) => container.compose?.project,
  cpu_pct: (container) => container.cpu_pct,
  mem_used_bytes: (container) => container.mem_used_bytes,
  net_rx_bps: (container) => container.net_rx_bps,
  net_tx_bps: (container) => container.net_tx_bps,
  restart_count: (container) => container.restart_count,
};

const keyOf = ({ host_id, id, name }: ContainerRow): string => `${host_id} ${id} ${name}`;

export default function Containers(): ReactElement {
  const [project, setProject] = useParam('project');
  return (
    <Page title="Containers" description="CPU is a percentage of all the host’s cores.">
      {project && (
        <Banner
          action={
            <Button small onClick={() => setProject('')}>
              Show all
            </Button>
          }
        >
          Showing the Compose project <b>{project}</b>.
        </Banner>
      )}
      <PagedTable
        route="/v1/containers"
        label="Containers"
        searchLabel="Search name, image or host"
        only={project ? { project } : undefined}
        filters={{ Running: { running: true }, 'Not running': { running: false }, Failing: { failing: true } }}
        sorts={SORTS}
        sortedBy="Host"
        columns={COLUMNS}
        csv={CSV}
        rowKey={keyOf}
        dimmed={({ host_status }) => host_status !== 'online'}
        empty={<Empty title="No containers yet">They appear once an agent can read a Docker or Podman socket.</Empty>}
      />
    </Page>
  );
}
