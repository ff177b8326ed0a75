/** The columns that every table of hosts has. */
import { Clock } from 'lucide-react';
import { Link } from 'wouter';
import type { HostRow } from '../api/types';
import type { Column } from '../components/columns';
import { clockSkew } from '../text/format';
import { HostMenu } from './HostMenu';
import { HostStatusIndicator, STATUS_ORDER } from './status';

export const hostKey = (host: HostRow): number => host.id;

export const statusColumn: Column<HostRow> = {
  title: 'Status',
  width: 'var(--status-width)',
  sortBy: (host) => -STATUS_ORDER.indexOf(host.status),
  cell: (host) => <HostStatusIndicator host={host} />,
};

export const nameColumn: Column<HostRow> = {
  title: 'Name',
  sortBy: (host) => host.name,
  cell: ({ id, name, clock_skew_seconds: skew }) => (
    <span className="host-name">
      <Link href={`/hosts/${id}`} title={name}>
        {name}
      </Link>
      {!!skew && (
        <span role="img" aria-label={clockSkew(skew)} title={clockSkew(skew)}>
          <Clock size={14} aria-hidden />
        </span>
      )}
    </span>
  ),
};

export const menuColumn: Column<HostRow> = {
  title: 'Actions',
  kind: 'actions',
  width: 'var(--menu-width)',
  cell: (host) => <HostMenu host={host} />,
};
