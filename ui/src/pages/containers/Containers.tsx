/** Every container in the fleet. */
import type { ReactElement } from 'react';
import { liveListInterval, useItems } from '../../api/queries';
import type { ContainerRow } from '../../api/types';
import type { Column } from '../../components/columns';
import { FilteredTable } from '../../components/FilteredTable';
import { Page } from '../../components/Page';
import { Empty, Loaded } from '../../components/states';
import { CONTAINER_COLUMNS, toneOf } from '../../containers/columns';
import { hostLinkColumn, withHostOnPhones } from '../../hosts/hostLink';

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

const FILTERS: Record<string, (container: ContainerRow) => boolean> = {
  Running: ({ state }) => state === 'running',
  Stopped: (container) => toneOf(container) === 'neutral',
  Failing: (container) => ['bad', 'warn'].includes(toneOf(container)),
};

const textOf = ({ name, image, host_name }: ContainerRow): string => `${name} ${image} ${host_name}`;
const keyOf = ({ host_id, id, name }: ContainerRow): string => `${host_id} ${id} ${name}`;

export default function Containers(): ReactElement {
  return (
    <Page title="Containers" description="CPU is a percentage of all the host’s cores.">
      <Loaded query={useItems('/v1/containers', { refetchInterval: liveListInterval })}>
        {(containers) => (
          <FilteredTable
            label="Containers"
            searchLabel="Search name, image or host"
            textOf={textOf}
            filters={FILTERS}
            rows={containers}
            columns={COLUMNS}
            rowKey={keyOf}
            sortedBy="Host"
            dimmed={({ host_status }) => host_status !== 'online'}
            empty={
              <Empty title="No containers yet">They appear once an agent can read a Docker or Podman socket.</Empty>
            }
          />
        )}
      </Loaded>
    </Page>
  );
}
