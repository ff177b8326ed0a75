/** The fleet's capacity and how much of it is in use, in all and for each value of a label. */
import type { ReactElement } from 'react';
import type { Schemas } from '../../api/types';
import type { Column } from '../../components/columns';
import { Bar, Meter } from '../../components/indicators';
import { Card } from '../../components/Page';
import { SlicedTable } from '../../components/SlicedTable';
import { Tile } from '../../components/Tile';
import { count, percent, rate, share, usedOf, whole } from '../../text/format';

type Totals = Schemas['FleetTotals'];

const CAPACITIES: Record<string, (totals: Totals) => { usedPct?: number; detail: string }> = {
  CPU: ({ cores_used: used, cores }) => ({
    usedPct: share(used, cores),
    detail: `${whole(Number(used.toFixed(used < 100 ? 1 : 0)))} of ${count(cores, 'core')}`,
  }),
  Memory: ({ memory_used_bytes: used, memory_bytes: total }) => ({
    usedPct: share(used, total),
    detail: usedOf(used, total),
  }),
  Disk: ({ disk_used_bytes: used, disk_bytes: total }) => ({
    usedPct: share(used, total),
    detail: usedOf(used, total),
  }),
};

export function TotalTiles({ totals }: { totals: Totals }): ReactElement {
  const offline = totals.offline > 0 ? ` · ${whole(totals.offline)} offline` : '';
  return (
    <dl className="tiles">
      <Tile name="Hosts" value={whole(totals.hosts)} detail={`${whole(totals.online)} online${offline}`} />
      {Object.entries(CAPACITIES).map(([name, read]) => {
        const { usedPct, detail } = read(totals);
        return (
          usedPct !== undefined && (
            <Tile key={name} name={name} value={percent(usedPct)} detail={detail}>
              <Bar value={usedPct} />
            </Tile>
          )
        );
      })}
      {totals.net_rx_bps + totals.net_tx_bps > 0 && (
        <Tile name="Network" value={`↓ ${rate(totals.net_rx_bps)}`} detail={`↑ ${rate(totals.net_tx_bps)}`} />
      )}
      {totals.containers > 0 && (
        <Tile
          name="Containers"
          value={whole(totals.containers)}
          detail={`${whole(totals.containers_running)} running`}
        />
      )}
      {totals.guests > 0 && (
        <Tile name="Guests" value={whole(totals.guests)} detail={`${whole(totals.guests_running)} running`} />
      )}
    </dl>
  );
}

export const groupColumn: Column<{ label_value: string | null }> = {
  title: 'Group',
  cell: ({ label_value: value }) => (value === null ? <span className="muted">No label</span> : <b>{value}</b>),
};

const COLUMNS: Column<Schemas['GroupTotals']>[] = [
  groupColumn,
  { title: 'Online', kind: 'number', cell: ({ totals }) => `${whole(totals.online)} of ${whole(totals.hosts)}` },
  ...Object.entries(CAPACITIES).map(([title, read], index): Column<Schemas['GroupTotals']> => ({
    title,
    width: index === 0 ? '30%' : '22%',
    from: index === 0 ? undefined : 'tablet',
    cell: ({ totals }) => {
      const { usedPct, detail } = read(totals);
      return (
        <>
          <Meter value={usedPct} />
          {usedPct !== undefined && <small>{detail}</small>}
        </>
      );
    },
  })),
];

export function GroupTotals({ label, groups }: { label: string; groups: Schemas['GroupTotals'][] }): ReactElement {
  const title = `Capacity by ${label}`;
  return (
    <Card title={title}>
      <SlicedTable label={title} rows={groups} columns={COLUMNS} pageSize={10} />
    </Card>
  );
}
