/** The columns of the Servers table. */
import type { HostRow, Labels } from '../../api/types';
import { Ago } from '../../components/Ago';
import type { Column } from '../../components/columns';
import { LabelList, Meter, Sparkline } from '../../components/indicators';
import { labelOf } from '../../fleet/labels';
import { menuColumn, nameColumn, statusColumn } from '../../hosts/columns';
import { READINGS, type ReadingName } from '../../hosts/readings';
import { liveReadings } from '../../hosts/status';
import { decimal, duration, NO_VALUE, rate, type Reading } from '../../text/format';

function usageColumn(title: string, reading: 'ram_pct' | 'disk_pct'): Column<HostRow> {
  const value = (host: HostRow): number | null | undefined => liveReadings(host)[reading];
  return { title, width: 'var(--meter-width)', sortBy: value, cell: (host) => <Meter value={value(host)} /> };
}

/** `Debian GNU/Linux 12 (bookworm)` is `Debian 12`, and `Ubuntu 24.04.1 LTS` is `Ubuntu 24.04`. */
function shortOs(os: string): string {
  return os.replace(/ (GNU\/)?Linux(?= v?\d)| \(.*\)| LTS|^Microsoft /g, '').replace(/(\d+\.\d+)\.\d\S*/, '$1');
}

function traffic(host: HostRow): number | null {
  const { net_rx_bps: received, net_tx_bps: sent } = liveReadings(host);
  return received == null && sent == null ? null : (received ?? 0) + (sent ?? 0);
}

/** The columns that are shown until the user chooses others. */
export function usualColumns(onPickLabel: (label: Labels) => void): Column<HostRow>[] {
  return [
    statusColumn,
    nameColumn,
    {
      title: 'OS',
      from: 'desktop',
      width: 'clamp(120px, 8vw, 150px)',
      sortBy: (host) => host.os,
      cell: ({ os }) => (
        <span className="muted" title={os ?? undefined}>
          {os ? shortOs(os) : NO_VALUE}
        </span>
      ),
    },
    {
      title: 'Uptime',
      from: 'laptop',
      width: '108px',
      sortBy: (host) => (host.status === 'online' ? host.uptime_seconds : null),
      cell: (host) => (
        <span className="muted">
          {host.status === 'online' ? (
            duration(host.uptime_seconds)
          ) : (
            <>
              {host.last_seen_at && 'seen '}
              <Ago time={host.last_seen_at} never="never seen" />
            </>
          )}
        </span>
      ),
    },
    {
      title: 'CPU',
      width: 'var(--meter-width)',
      sortBy: (host) => liveReadings(host).cpu_pct,
      cell: (host) => (
        <Meter value={liveReadings(host).cpu_pct}>
          <Sparkline values={host.cpu_series} />
        </Meter>
      ),
    },
    usageColumn('Memory', 'ram_pct'),
    usageColumn('Disk', 'disk_pct'),
    {
      title: 'Load',
      kind: 'number',
      from: 'wide',
      width: '64px',
      sortBy: (host) => liveReadings(host).load1,
      cell: (host) => decimal(liveReadings(host).load1),
    },
    {
      title: 'Network',
      from: 'laptop',
      width: '204px',
      sortBy: traffic,
      cell: (host) =>
        traffic(host) === null ? (
          NO_VALUE
        ) : (
          <span className="traffic">
            <span>
              <abbr title="Received">↓</abbr> {rate(host.readings.net_rx_bps)}
            </span>
            <span>
              <abbr title="Sent">↑</abbr> {rate(host.readings.net_tx_bps)}
            </span>
          </span>
        ),
    },
    {
      title: 'Labels',
      from: 'desktop',
      width: 'clamp(130px, 50vw - 510px, 260px)',
      cell: (host) => <LabelList labels={host.labels} onPick={onPickLabel} />,
    },
    menuColumn,
  ];
}

const OTHER_READINGS: ReadingName[] = ['swap_pct', 'temp_c', 'load5', 'load15', 'disk_r_bps', 'disk_w_bps'];

function readingColumn(name: ReadingName): Column<HostRow> {
  const { title, format } = READINGS[name];
  const value = (host: HostRow): Reading => liveReadings(host)[name];
  return { title, kind: 'number', width: '112px', sortBy: value, cell: (host) => format(value(host)) };
}

export const OTHER_COLUMNS: Column<HostRow>[] = [
  ...OTHER_READINGS.map(readingColumn),
  {
    title: 'Last report',
    width: '108px',
    sortBy: (host) => host.last_seen_at,
    cell: (host) => <Ago time={host.last_seen_at} />,
  },
];

/** Starts the title of a label's column, so that it cannot clash with another. */
export const LABEL_PREFIX = 'Label: ';

export function labelColumn(title: string): Column<HostRow> {
  const value = (host: HostRow): string | undefined => labelOf(host, title.slice(LABEL_PREFIX.length));
  return {
    title,
    width: '130px',
    sortBy: value,
    cell: (host) => <span title={value(host)}>{value(host) ?? NO_VALUE}</span>,
  };
}
