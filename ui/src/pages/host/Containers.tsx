/** The containers in a host's last report. */
import type { ReactElement } from 'react';
import type { ContainerRow, HostDetail } from '../../api/types';
import type { Column } from '../../components/columns';
import { ListCard } from '../../components/ListCard';
import { CONTAINER_COLUMNS } from '../../containers/columns';
import { rate } from '../../text/format';

const { name, state, image, cpu, memory, restarts, menu } = CONTAINER_COLUMNS;
const COLUMNS: Column<ContainerRow>[] = [
  name,
  state,
  image,
  { ...cpu, from: 'tablet' },
  memory,
  { title: 'Received', kind: 'number', from: 'tablet', cell: ({ net_rx_bps }) => rate(net_rx_bps) },
  { title: 'Sent', kind: 'number', from: 'tablet', cell: ({ net_tx_bps }) => rate(net_tx_bps) },
  restarts,
  menu,
];

export function HostContainers({ host }: { host: HostDetail }): ReactElement {
  const owner = { host_id: host.id, host_name: host.name, host_status: host.status, actions: host.container_actions };
  return (
    <ListCard
      title="Containers"
      description="CPU is a percentage of all the host’s cores."
      rows={host.report?.containers?.map((container) => ({ ...container, ...owner }))}
      columns={COLUMNS}
      rowKey={({ id, name }) => `${id} ${name}`}
    />
  );
}
