import type { ReactElement } from 'react';
import { Link } from 'wouter';
import { useApi } from '../../api/queries';
import type { Schemas } from '../../api/types';
import type { Column } from '../../components/columns';
import { Meter } from '../../components/indicators';
import { ListCard } from '../../components/ListCard';
import { days, duration, percent } from '../../text/format';

const COLUMNS: Column<Schemas['FillingDisk']>[] = [
  {
    title: 'File system',
    cell: ({ host_id, host_name, mount }) => (
      <>
        <Link href={`/hosts/${host_id}`} className="name-link">
          {host_name}
        </Link>
        <small>{mount ?? 'All disks'}</small>
      </>
    ),
  },
  { title: 'Used', width: '30%', cell: (disk) => <Meter value={disk.used_pct} /> },
  { title: 'Growth', kind: 'number', from: 'tablet', cell: (disk) => `${percent(disk.growth_pct_per_day)} a day` },
  {
    title: 'Full in',
    kind: 'number',
    cell: ({ days_left: left }) => (left < 1 ? duration(left * 86_400) : days(left)),
  },
];

export function FillingDisks({ selector }: { selector: string }): ReactElement {
  const { data } = useApi('/v1/fleet/filling-disks', { query: { selector, limit: 100 }, refetchInterval: 60_000 });
  return (
    <ListCard
      title="Disks that will fill"
      description="At their recent rate of growth, the soonest first."
      rows={data?.items}
      columns={COLUMNS}
    />
  );
}
