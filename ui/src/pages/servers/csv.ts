import type { HostRow } from '../../api/types';
import { labelKeys, labelOf } from '../../fleet/labels';
import { READING_NAMES } from '../../hosts/readings';
import { liveReadings } from '../../hosts/status';
import { csvRows, type CsvCell, type CsvFields } from '../../text/csv';

/** Every reading and label, whichever columns are on screen. */
export function serversCsv(hosts: HostRow[]): CsvCell[][] {
  const fields: CsvFields<HostRow> = {
    name: (host) => host.name,
    status: (host) => host.status,
    os: (host) => host.os,
    uptime_seconds: (host) => (host.status === 'online' ? host.uptime_seconds : null),
    last_seen_at: (host) => host.last_seen_at,
  };
  for (const name of READING_NAMES) fields[name] = (host) => liveReadings(host)[name];
  for (const key of labelKeys(hosts)) fields[`label_${key}`] = (host) => labelOf(host, key);
  return csvRows(hosts, fields);
}
