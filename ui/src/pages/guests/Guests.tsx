/** Every Proxmox guest in the fleet. */
import type { ReactElement } from 'react';
import type { GuestRow } from '../../api/types';
import type { Column } from '../../components/columns';
import { Page } from '../../components/Page';
import { PagedTable } from '../../components/PagedTable';
import { Empty } from '../../components/states';
import { GUEST_COLUMNS } from '../../guests/columns';
import { hostLinkColumn, withHostOnPhones } from '../../hosts/hostLink';
import type { CsvFields } from '../../text/csv';

const { name, id, state, cpu, memory, backup, ownHost } = GUEST_COLUMNS;
const COLUMNS: Column<GuestRow>[] = [
  withHostOnPhones<GuestRow>(name),
  id,
  state,
  { ...hostLinkColumn, title: 'Node' },
  cpu,
  memory,
  backup,
  ownHost,
];
const SORTS = {
  Name: 'name',
  ID: 'id',
  State: 'state',
  Node: 'host',
  CPU: 'cpu',
  Memory: 'memory',
  Backup: 'backup',
} as const;

const CSV: CsvFields<GuestRow> = {
  id: (guest) => guest.id,
  name: (guest) => guest.name,
  kind: (guest) => guest.kind,
  state: (guest) => guest.state,
  node: (guest) => guest.host_name,
  node_status: (guest) => guest.host_status,
  cluster: (guest) => guest.cluster,
  cpu_pct: (guest) => guest.cpu_pct,
  mem_used_bytes: (guest) => guest.mem_used_bytes,
  mem_total_bytes: (guest) => guest.mem_total_bytes,
  has_backup_job: (guest) => guest.has_backup_job,
  backup_failed: (guest) => guest.backup?.failed,
  last_good_backup_at: (guest) => guest.backup?.last_success_at,
  own_host: (guest) => guest.own_host_name,
  tags: (guest) => guest.tags.join(' '),
};

const keyOf = (guest: GuestRow): string => `${guest.host_id} ${guest.id}`;

export default function Guests(): ReactElement {
  return (
    <Page title="Guests" description="The virtual machines and containers of your Proxmox nodes.">
      <PagedTable
        route="/v1/guests"
        label="Guests"
        searchLabel="Search name, ID, tag or node"
        filters={{ Running: { running: true }, 'Not running': { running: false } }}
        sorts={SORTS}
        sortedBy="Node"
        columns={COLUMNS}
        csv={CSV}
        rowKey={keyOf}
        dimmed={({ host_status }) => host_status !== 'online'}
        empty={
          <Empty title="No guests yet">
            They appear once a Proxmox node’s agent has <code>privileged_proxmox: true</code> in its settings.
          </Empty>
        }
      />
    </Page>
  );
}
