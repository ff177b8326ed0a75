/** Every host as one cell, coloured by a live reading. The same hosts can be shown as a table. */
import { useLayoutEffect, useMemo, useRef, useState, type ReactElement } from 'react';
import { Link } from 'wouter';
import type { HostRow } from '../../api/types';
import { Segmented } from '../../components/Choice';
import type { Column } from '../../components/columns';
import { SelectField } from '../../components/fields';
import { Card } from '../../components/Page';
import { SlicedTable } from '../../components/SlicedTable';
import { useParam } from '../../components/useParam';
import { labelOf } from '../../fleet/labels';
import { hostKey, statusColumn } from '../../hosts/columns';
import { READING_NAMES, READINGS, type ReadingName } from '../../hosts/readings';
import { liveReadings } from '../../hosts/status';
import { keyIn } from '../../text/choices';
import { NO_VALUE, whole } from '../../text/format';
import { groupHosts, levelOf, pitchFor, type Level } from './heat';
import { HeatCanvas } from './HeatCanvas';

const VIEWS = [
  ['map', 'Map'],
  ['table', 'Table'],
] as const;

interface Props {
  hosts: HostRow[];
  /** The label to group by, or nothing. */
  label: string;
}

type ViewProps = Props & { reading: ReadingName };

function Legend({ hosts, reading }: Omit<ViewProps, 'label'>): ReactElement {
  const { steps, format } = READINGS[reading];
  const counts = new Map<Level, number>();
  for (const host of hosts) {
    const level = levelOf(host, reading);
    counts.set(level, (counts.get(level) ?? 0) + 1);
  }
  const scale = [`Under ${format(steps[0])}`, ...steps.map((step) => `From ${format(step)}`)];
  const others = [
    ['offline', '✕', 'Offline'],
    ['none', '▪', 'No reading'],
  ] as const;
  return (
    <ul className="legend heat-legend" aria-label="Hosts at each level">
      {scale.map((text, level) => (
        <li key={text}>
          <i style={{ background: `var(--heat-${level})` }} />
          <span className="muted">{text}</span> {whole(counts.get(level) ?? 0)}
        </li>
      ))}
      {others.map(
        ([level, mark, text]) =>
          counts.has(level) && (
            <li key={level}>
              <b className={level} aria-hidden>
                {mark}
              </b>
              <span className="muted">{text}</span> {whole(counts.get(level))}
            </li>
          ),
      )}
    </ul>
  );
}

function Cells({ hosts, label, reading }: ViewProps): ReactElement {
  const box = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement;
    const observer = new ResizeObserver(() => setWidth(element.clientWidth));
    observer.observe(element);
    setWidth(element.clientWidth);
    return () => observer.disconnect();
  }, []);
  const groups = useMemo(() => groupHosts(hosts, label), [hosts, label]);
  const pitch = pitchFor(hosts.length, width);
  return (
    <div className="card-body">
      <div ref={box} className="heat">
        {width > 0 &&
          groups.map((group) => (
            <HeatCanvas key={group.title} {...group} reading={reading} pitch={pitch} width={width} />
          ))}
      </div>
    </div>
  );
}

/** Offline hosts come first, then the highest readings. */
function HostTable({ hosts, label, reading }: ViewProps): ReactElement {
  const { title, format } = READINGS[reading];
  const rows = useMemo(() => {
    const rank = (host: HostRow): number =>
      levelOf(host, reading) === 'offline' ? Number.MAX_VALUE : (liveReadings(host)[reading] ?? -Number.MAX_VALUE);
    return hosts.toSorted((a, b) => rank(b) - rank(a));
  }, [hosts, reading]);
  const group: Column<HostRow> = { title: 'Group', from: 'tablet', cell: (host) => labelOf(host, label) ?? NO_VALUE };
  const columns: Column<HostRow>[] = [
    {
      title: 'Name',
      cell: ({ id, name }) => (
        <Link href={`/hosts/${id}`} className="name-link">
          {name}
        </Link>
      ),
    },
    statusColumn,
    ...(label ? [group] : []),
    { title, kind: 'number', cell: (host) => format(liveReadings(host)[reading]) },
  ];
  return <SlicedTable label={`Hosts by ${title}`} rows={rows} columns={columns} rowKey={hostKey} pageSize={15} />;
}

export function HeatMap({ hosts, label }: Props): ReactElement {
  const [chosen, choose] = useParam('heat', 'cpu_pct');
  const [view, setView] = useParam('view', 'map');
  const reading = keyIn(READINGS, chosen) ?? 'cpu_pct';
  const View = view === 'table' ? HostTable : Cells;
  const controls = (
    <div className="row end inline-fields">
      <SelectField
        label="Reading"
        options={READING_NAMES.map((name) => [name, READINGS[name].title])}
        value={reading}
        onChange={(event) => choose(event.target.value)}
      />
      <Segmented label="View" value={view} options={VIEWS} onChange={setView} />
    </div>
  );
  return (
    <Card title="Heat map" actions={controls}>
      <View hosts={hosts} label={label} reading={reading} />
      {view !== 'table' && <Legend hosts={hosts} reading={reading} />}
    </Card>
  );
}
