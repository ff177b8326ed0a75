/** Merges the hub's updates into the list of hosts, which stays sorted by name. */
import type { FleetUpdate, HostRow } from '../api/types';

export const byText = new Intl.Collator('en', { numeric: true }).compare;

/** Unchanged rows keep their identity, and the list is sorted again only when a name is new. */
export function merge(hosts: HostRow[], update: FleetUpdate): HostRow[] {
  if (!update.full && !update.ids && update.hosts.length === 0) return hosts;
  const changed = new Map(update.hosts.map((host) => [host.id, host]));
  const remaining = update.full ? changed : update.ids && new Set(update.ids);
  const merged: HostRow[] = [];
  let renamed = false;
  for (const old of hosts) {
    const host = changed.get(old.id) ?? old;
    if (!remaining || remaining.has(old.id)) merged.push(host);
    renamed ||= host.name !== old.name;
    changed.delete(old.id);
  }
  for (const added of changed.values()) merged.push(added);
  return renamed || changed.size > 0 ? merged.sort((a, b) => byText(a.name, b.name)) : merged;
}
