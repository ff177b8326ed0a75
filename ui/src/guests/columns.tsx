/** The columns that every table of guests has. */
import type { ReactElement } from 'react';
import { Link } from 'wouter';
import type { GuestRow } from '../api/types';
import { Ago } from '../components/Ago';
import type { Column } from '../components/columns';
import { Status } from '../components/indicators';
import { capitalized, NO_VALUE, percent, usedOf } from '../text/format';
import { guestKind, guestName, guestPath } from './words';

export function GuestState({ guest: { state, should_run, host_status } }: { guest: GuestRow }): ReactElement {
  if (host_status !== 'online') return <Status tone="neutral">Last seen {state}</Status>;
  const isDown = should_run && state === 'stopped';
  return (
    <Status tone={state === 'running' ? 'good' : isDown ? 'bad' : 'neutral'}>
      {isDown ? 'Down' : capitalized(state)}
    </Status>
  );
}

export function BackupState({ guest: { backup, has_backup_job } }: { guest: GuestRow }): ReactElement {
  if (backup?.failed)
    return (
      <Status tone="bad">
        Failed <Ago time={backup.ended_at} />
      </Status>
    );
  const last = backup && <Ago time={backup.last_success_at ?? backup.ended_at} />;
  if (has_backup_job === false) return <Status tone="warn">No job{last && <>, {last}</>}</Status>;
  return last || <span className="muted">{has_backup_job ? 'None yet' : NO_VALUE}</span>;
}

export const GUEST_COLUMNS = {
  name: {
    title: 'Name',
    sortBy: guestName,
    cell: (guest) => (
      <Link href={guestPath(guest)} className="name-link" title={guestName(guest)}>
        {guestName(guest)}
      </Link>
    ),
  },
  id: {
    title: 'ID',
    from: 'tablet',
    width: '130px',
    sortBy: guestKind,
    cell: (guest) => <span className="muted">{guestKind(guest)}</span>,
  },
  state: { title: 'State', sortBy: ({ state }) => state, cell: (guest) => <GuestState guest={guest} /> },
  cpu: {
    title: 'CPU',
    kind: 'number',
    from: 'tablet',
    width: '70px',
    sortBy: ({ cpu_pct }) => cpu_pct,
    cell: ({ cpu_pct }) => percent(cpu_pct),
  },
  memory: {
    title: 'Memory',
    kind: 'number',
    from: 'laptop',
    width: '170px',
    sortBy: ({ mem_used_bytes }) => mem_used_bytes,
    cell: ({ mem_used_bytes: used, mem_total_bytes: total }) => (used == null ? NO_VALUE : usedOf(used, total)),
  },
  backup: {
    title: 'Backup',
    sortBy: ({ backup }) => backup?.last_success_at,
    cell: (guest) => <BackupState guest={guest} />,
  },
  ownHost: {
    title: 'Own host',
    from: 'laptop',
    cell: ({ own_host_id: id, own_host_name: name }) => id !== null && <Link href={`/hosts/${id}`}>{name}</Link>,
  },
} satisfies Record<string, Column<GuestRow>>;

/** Leaves out "Own host" if no guest has one. */
export function guestColumns(guests: GuestRow[]): Column<GuestRow>[] {
  const hasOwnHost = guests.some(({ own_host_id }) => own_host_id !== null);
  return Object.values(GUEST_COLUMNS).filter((column) => hasOwnHost || column !== GUEST_COLUMNS.ownHost);
}
