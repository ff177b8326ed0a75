/** The columns of the table of checks. */
import { Link } from 'wouter';
import type { Check } from '../../api/types';
import { CheckMenu } from '../../checks/CheckMenu';
import { CheckStatus } from '../../checks/CheckStatus';
import { certificateLeft, CHECK_TYPES, originOf, rankOf, targetOf } from '../../checks/words';
import type { Column } from '../../components/columns';
import { LabelList } from '../../components/indicators';
import { hubNow } from '../../fleet/clock';
import { milliseconds, uptimePercent } from '../../text/format';

function uptimeColumn(title: string, window: keyof Check['uptime'], from: Column<Check>['from']): Column<Check> {
  const percentOf = (check: Check): number | null => check.uptime[window].percent;
  return {
    title,
    from,
    kind: 'number',
    width: '80px',
    sortBy: percentOf,
    cell: (check) => uptimePercent(percentOf(check)),
  };
}

const LABELS: Column<Check> = {
  title: 'Labels',
  from: 'desktop',
  width: '14%',
  cell: ({ labels }) => <LabelList labels={labels} />,
};

const CERTIFICATE: Column<Check> = {
  title: 'Certificate',
  from: 'laptop',
  kind: 'number',
  width: '104px',
  sortBy: ({ certificate_expires_at }) => certificate_expires_at,
  cell: ({ certificate_expires_at: expiresAt }) => expiresAt && certificateLeft(expiresAt, hubNow()),
};

const COLUMNS: Column<Check>[] = [
  { title: 'Status', width: 'var(--status-width)', sortBy: rankOf, cell: (check) => <CheckStatus check={check} /> },
  {
    title: 'Name',
    sortBy: ({ name }) => name,
    cell: ({ id, name, enabled, reason }) => (
      <>
        <Link className="check-name" href={`/checks/${id}`} title={name}>
          {name}
        </Link>
        {enabled && reason && <small title={reason}>{reason}</small>}
      </>
    ),
  },
  {
    title: 'Target',
    from: 'tablet',
    sortBy: (check) => `${CHECK_TYPES[check.type]} ${targetOf(check)}`,
    cell: (check) => (
      <span title={targetOf(check)}>
        <span className="muted">{CHECK_TYPES[check.type]}</span> {targetOf(check)}
      </span>
    ),
  },
  LABELS,
  {
    title: 'Runs from',
    from: 'laptop',
    width: '120px',
    sortBy: originOf,
    cell: (check) => <span title={originOf(check)}>{originOf(check)}</span>,
  },
  {
    title: 'Latency',
    from: 'tablet',
    kind: 'number',
    width: '84px',
    sortBy: ({ latency_ms }) => latency_ms,
    cell: ({ latency_ms }) => milliseconds(latency_ms),
  },
  uptimeColumn('24 h', 'day', 'tablet'),
  uptimeColumn('30 d', 'month', 'laptop'),
  CERTIFICATE,
  { title: 'Actions', kind: 'actions', width: '44px', cell: (check) => <CheckMenu check={check} /> },
];

/** A column that no check fills is left out. */
export function checkColumns(hasLabels: boolean, hasCertificates: boolean): Column<Check>[] {
  return COLUMNS.filter((column) => (column !== LABELS || hasLabels) && (column !== CERTIFICATE || hasCertificates));
}
