/** What Proxmox says about a host: as a node, or as a guest of one. */
import type { ReactElement, ReactNode } from 'react';
import { Link } from 'wouter';
import { liveListInterval, useItems } from '../../api/queries';
import type { HostDetail, Schemas } from '../../api/types';
import type { Column } from '../../components/columns';
import { Meter, Status } from '../../components/indicators';
import { ListCard } from '../../components/ListCard';
import { Card } from '../../components/Page';
import { guestColumns } from '../../guests/columns';
import { guestKind, guestPath } from '../../guests/words';
import { share, usedOf } from '../../text/format';

const STORAGE_COLUMNS: Column<Schemas['ProxmoxStorage']>[] = [
  {
    title: 'Storage',
    cell: ({ name, kind, shared }) => (
      <>
        <b>{name}</b>
        <small>{[kind, shared && 'shared'].filter(Boolean).join(' · ')}</small>
      </>
    ),
  },
  {
    title: 'Space',
    kind: 'number',
    from: 'tablet',
    cell: (storage) => usedOf(storage.used_bytes, storage.total_bytes),
  },
  {
    title: 'Used',
    width: '35%',
    cell: ({ active, used_bytes, total_bytes }) =>
      active === false ? <Status tone="bad">Unavailable</Status> : <Meter value={share(used_bytes, total_bytes)} />,
  },
];

function Cluster({ cluster: { name, quorate, nodes } }: { cluster: Schemas['ProxmoxCluster'] }): ReactElement {
  const online = nodes.filter((node) => node.online).length;
  return (
    <Card
      title={`Cluster ${name}`}
      description={`${online} of ${nodes.length} nodes online, as this node sees it`}
      actions={<Status tone={quorate ? 'good' : 'bad'}>{quorate ? 'Has quorum' : 'No quorum'}</Status>}
    >
      <ul className="card-body cluster-nodes">
        {nodes.map((node) => (
          <li key={node.name}>
            <b>{node.name}</b>
            <Status tone={node.online ? 'good' : 'bad'}>{node.online ? 'Online' : 'Offline'}</Status>
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function HostProxmox({ host }: { host: HostDetail }): ReactNode {
  const node = host.report?.proxmox;
  // Unlike the report, this list knows each guest's own host.
  const guests = useItems('/v1/guests', {
    query: { host_id: host.id, sort: 'id' },
    enabled: !!node,
    refetchInterval: liveListInterval,
  });
  if (!node) return null;
  return (
    <>
      <ListCard
        title="Proxmox guests"
        rows={guests.data}
        columns={guestColumns(guests.data ?? [])}
        rowKey={({ id }) => id}
      />
      <div className="grid">
        {node.cluster && <Cluster cluster={node.cluster} />}
        <ListCard title="Proxmox storage" rows={node.storages} columns={STORAGE_COLUMNS} />
      </div>
    </>
  );
}

export function GuestOfHost({ host }: { host: HostDetail }): ReactNode {
  const query = useItems('/v1/guests', { query: { own_host_id: host.id }, refetchInterval: 60_000 });
  const guest = query.data?.[0];
  return (
    guest && (
      <span>
        <Link href={guestPath(guest)}>{guestKind(guest)}</Link> on {guest.host_name}
      </span>
    )
  );
}
