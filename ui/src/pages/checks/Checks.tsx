/** The Checks page: every uptime check in one table, or the form for the first. */
import { Plus } from 'lucide-react';
import { useMemo, type ReactElement } from 'react';
import { Link } from 'wouter';
import type { Check } from '../../api/types';
import { CheckDialog } from '../../checks/CheckDialog';
import { useChecks } from '../../checks/useChecks';
import { CHECK_TYPES, originOf, rankOf, STATE_ORDER, stateOf, STATES, targetOf } from '../../checks/words';
import { Button } from '../../components/Button';
import { openDialog } from '../../components/Dialog';
import { FilteredTable } from '../../components/FilteredTable';
import { Page } from '../../components/Page';
import { Banner, Loaded } from '../../components/states';
import { labelsToText } from '../../text/labels';
import { checkColumns } from './columns';
import { FirstCheck } from './FirstCheck';

const checkKey = (check: Check): number => check.id;
const isPaused = (check: Check): boolean => !check.enabled;

function textOf(check: Check): string {
  return [
    check.name,
    CHECK_TYPES[check.type],
    targetOf(check),
    labelsToText(check.labels),
    originOf(check),
    check.reason,
  ].join(' ');
}

/** Up and Down are always offered, and the other states while a check is in them. */
function filtersFor(checks: Check[]): Record<string, (check: Check) => boolean> {
  const present = new Set(['down', 'up', ...checks.map(stateOf)]);
  const offered = STATE_ORDER.filter((state) => present.has(state));
  return Object.fromEntries(offered.map((state) => [STATES[state].name, (check: Check) => stateOf(check) === state]));
}

function CheckTable({ checks }: { checks: Check[] }): ReactElement {
  const rows = useMemo(() => checks.toSorted((a, b) => rankOf(a) - rankOf(b)), [checks]);
  const filters = useMemo(() => filtersFor(checks), [checks]);
  const hasLabels = checks.some(({ labels }) => Object.keys(labels).length > 0);
  const hasCertificates = checks.some(({ certificate_expires_at }) => certificate_expires_at);
  const columns = useMemo(() => checkColumns(hasLabels, hasCertificates), [hasLabels, hasCertificates]);
  return (
    <div className="stack checks">
      <FilteredTable
        label="Checks"
        searchLabel="Search name, target or label"
        rows={rows}
        columns={columns}
        rowKey={checkKey}
        sortedBy="Status"
        dimmed={isPaused}
        textOf={textOf}
        filters={filters}
        empty={null}
      />
    </div>
  );
}

export default function Checks(): ReactElement {
  const query = useChecks({ live: true });
  const hasChecks = Boolean(query.data?.length);
  const actions = (
    <>
      <Link className="button plain" href="/checks/status-pages">
        Status pages
      </Link>
      {hasChecks && (
        <Button variant="primary" icon={Plus} needs="checks:manage" onClick={() => openDialog(<CheckDialog />)}>
          Add check
        </Button>
      )}
    </>
  );
  return (
    <Page title="Checks" actions={actions}>
      {query.isRefetchError && <Banner tone="warn">These states are not current. {query.error.message}</Banner>}
      <Loaded query={query}>{(checks) => (hasChecks ? <CheckTable checks={checks} /> : <FirstCheck />)}</Loaded>
    </Page>
  );
}
