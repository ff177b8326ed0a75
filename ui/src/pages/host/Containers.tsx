/** The containers in a host's last report. */
import type { ReactElement } from 'react';
import type { Container, HostDetail } from '../../api/types';
import type { Column } from '../../kit/columns';
import { Status, type Tone } from '../../kit/marks';
import { bytes, capitalized, percent, rate, whole } from '../../text/format';
import { ListCard } from './ListCard';

function toneOf({ state, health }: Container): Tone {
  if (health === 'unhealthy' || state === 'dead') return 'bad';
  return state === 'running' ? 'good' : state === 'restarting' ? 'warn' : 'neutral';
}

const COLUMNS: Column<Container>[] = [
  { title: 'Name', cell: ({ name }) => <b>{name}</b> },
  {
    title: 'State',
    cell: (container) => (
      <Status tone={toneOf(container)}>
        {capitalized([container.state, container.health].filter(Boolean).join(', '))}
      </Status>
    ),
  },
  { title: 'Image', from: 'laptop', cell: ({ image }) => <span className="muted">{image}</span> },
  { title: 'CPU', kind: 'number', cell: ({ cpu_pct }) => percent(cpu_pct) },
  { title: 'Memory', kind: 'number', cell: ({ mem_used_bytes }) => bytes(mem_used_bytes) },
  { title: 'Received', kind: 'number', from: 'tablet', cell: ({ net_rx_bps }) => rate(net_rx_bps) },
  { title: 'Sent', kind: 'number', from: 'tablet', cell: ({ net_tx_bps }) => rate(net_tx_bps) },
  { title: 'Restarts', kind: 'number', from: 'tablet', cell: ({ restart_count }) => whole(restart_count) },
];

export function HostContainers({ host }: { host: HostDetail }): ReactElement {
  return (
    <ListCard
      title="Containers"
      description="CPU is a share of the whole host."
      rows={host.report?.containers}
      columns={COLUMNS}
    />
  );
}
