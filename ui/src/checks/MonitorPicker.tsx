/** Finds one host or check among thousands. */
import { useMemo, useState, type KeyboardEvent, type ReactElement } from 'react';
import { TextField } from '../components/fields';
import { useHosts } from '../fleet/live';
import { whole } from '../text/format';
import { searchRows } from '../text/search';
import { useChecks } from './useChecks';

const MAX_SHOWN = 5;

export interface MonitorId {
  check_id?: number | null;
  host_id?: number | null;
}

/** A host or a check. */
export interface Monitor extends MonitorId {
  name: string;
}

export function monitorKey({ check_id, host_id }: MonitorId): string {
  return check_id == null ? `host ${host_id}` : `check ${check_id}`;
}

export function monitorKind({ check_id }: MonitorId): string {
  return check_id == null ? 'Host' : 'Check';
}

export function monitorPath({ check_id, host_id }: MonitorId): string {
  return check_id == null ? `/hosts/${host_id}` : `/checks/${check_id}`;
}

export function useMonitors(): Monitor[] {
  const hosts = useHosts();
  const checks = useChecks().data;
  return useMemo(
    () => [
      ...(checks ?? []).map(({ id, name }) => ({ check_id: id, name })),
      ...hosts.map(({ id, name }) => ({ host_id: id, name })),
    ],
    [checks, hosts],
  );
}

interface Props {
  label: string;
  /** These are not offered. */
  taken?: MonitorId[];
  onPick: (monitor: Monitor) => void;
}

export function MonitorPicker({ label, taken = [], onPick }: Props): ReactElement {
  const [search, setSearch] = useState('');
  const { error, isPending } = useChecks();
  const takenKeys = new Set(taken.map(monitorKey));
  const free = useMonitors().filter((monitor) => !takenKeys.has(monitorKey(monitor)));
  const found = searchRows(free, search, (monitor) => `${monitor.name} ${monitorKind(monitor)}`);
  const rest = found.length - MAX_SHOWN;

  function pickOnEnter(event: KeyboardEvent): void {
    if (event.key !== 'Enter') return;
    // Enter would otherwise submit the form.
    event.preventDefault();
    const best = found.find(({ name }) => name === search.trim()) ?? found[0];
    if (!best || !search.trim()) return;
    onPick(best);
    setSearch('');
  }

  function note(): string {
    if (error) return `Could not load the checks. ${error.message}`;
    if (isPending) return 'Loading…';
    if (rest > 0) return `${whole(rest)} more. Type to narrow the list.`;
    return found.length === 0 && search ? 'No check or host matches.' : '';
  }

  return (
    <div className="field">
      <TextField
        label={label}
        placeholder="Search by name"
        value={search}
        onChange={(event) => setSearch(event.target.value)}
        onKeyDown={pickOnEnter}
      />
      {found.length > 0 && (
        <div className="matches" role="group" aria-label="Matches">
          {found.slice(0, MAX_SHOWN).map((monitor, index) => (
            // By position, so that the focus stays in the list when a picked match leaves it.
            <button key={index} type="button" onClick={() => onPick(monitor)}>
              <span className="grow">{monitor.name}</span> <small>{monitorKind(monitor)}</small>
            </button>
          ))}
        </div>
      )}
      <small role="status">{note()}</small>
    </div>
  );
}
