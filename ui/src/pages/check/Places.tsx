/** Where a check runs, what each place found, and why a matching host does not run it. */
import type { ReactNode } from 'react';
import type { CheckDetail, CheckPlace } from '../../api/types';
import { Ago } from '../../components/Ago';
import type { Column } from '../../components/columns';
import { Status, type Tone } from '../../components/indicators';
import { ListCard } from '../../components/ListCard';
import { HostLink } from '../../hosts/hostLink';
import { milliseconds, NO_VALUE } from '../../text/format';

const STATES: Record<CheckPlace['state'], { name: string; tone: Tone }> = {
  up: { name: 'Up', tone: 'good' },
  failing: { name: 'Failing', tone: 'warn' },
  down: { name: 'Down', tone: 'bad' },
  waiting: { name: 'Waiting', tone: 'neutral' },
  not_allowed: { name: 'Not allowed', tone: 'warn' },
  not_run: { name: 'Cannot run', tone: 'warn' },
  offline: { name: 'Offline', tone: 'neutral' },
  absent: { name: 'Not running', tone: 'neutral' },
};

const STATUS_CODE: Column<CheckPlace> = {
  title: 'Status code',
  from: 'tablet',
  kind: 'number',
  width: '12%',
  cell: ({ result }) => result.status_code ?? NO_VALUE,
};

const COLUMNS: Column<CheckPlace>[] = [
  {
    title: 'State',
    width: '14%',
    cell: ({ state }) => <Status tone={STATES[state].tone}>{STATES[state].name}</Status>,
  },
  {
    title: 'Place',
    cell: ({ host_id, name, result }) => (
      <>
        <b>{host_id === null ? name : <HostLink id={host_id} name={name} />}</b>
        {result.reason && <small>{result.reason}</small>}
      </>
    ),
  },
  { title: 'Latency', kind: 'number', width: '12%', cell: ({ result }) => milliseconds(result.latency_ms) },
  STATUS_CODE,
  {
    title: 'Last checked',
    from: 'tablet',
    kind: 'number',
    width: '14%',
    cell: ({ checked_at }) => <Ago time={checked_at} />,
  },
];

export function Places({ places }: Pick<CheckDetail, 'places'>): ReactNode {
  const hasCodes = places.some(({ result }) => result.status_code != null);
  const description = places.length > 1 ? 'The check is down when most of the places that run it agree.' : undefined;
  return (
    <ListCard
      title="Places"
      description={description}
      rows={places}
      columns={COLUMNS.filter((column) => column !== STATUS_CODE || hasCodes)}
    />
  );
}
