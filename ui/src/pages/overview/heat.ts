/** The heat map's groups, colour levels and geometry. */
import type { HostRow } from '../../api/types';
import { labelOf } from '../../fleet/labels';
import { byText } from '../../fleet/merge';
import { READINGS, type ReadingName } from '../../hosts/readings';

export const MAX_GROUPS = 24;
const MIN_PITCH = 6;
const MAX_PITCH = 34;
const WANTED_HEIGHT = 340;

/** A step of the reading's scale from 0, or why the host has no place on it. */
export type Level = number | 'offline' | 'none';

export function levelOf(host: HostRow, reading: ReadingName): Level {
  if (host.status === 'offline' && !host.decommissioned) return 'offline';
  const value = host.status === 'online' ? host.readings[reading] : null;
  return value == null ? 'none' : READINGS[reading].steps.findLastIndex((step) => value >= step) + 1;
}

export interface HeatGroup {
  title: string;
  hosts: HostRow[];
}

/** A label with a value for each host would give thousands of groups, so the smallest share one. */
export function groupHosts(hosts: HostRow[], label: string): HeatGroup[] {
  if (!label) return [{ title: '', hosts }];
  const byValue = new Map<string, HostRow[]>();
  const without: HostRow[] = [];
  for (const host of hosts) {
    const value = labelOf(host, label);
    if (value === undefined) without.push(host);
    else if (byValue.has(value)) byValue.get(value)?.push(host);
    else byValue.set(value, [host]);
  }
  const groups = [...byValue].map(([value, members]) => ({ title: `${label}=${value}`, hosts: members }));
  groups.sort((a, b) => b.hosts.length - a.hosts.length);
  const others = groups.splice(MAX_GROUPS).flatMap((group) => group.hosts);
  groups.sort((a, b) => byText(a.title, b.title));
  groups.push({ title: 'Other values', hosts: others }, { title: `No ${label} label`, hosts: without });
  return groups.filter((group) => group.hosts.length > 0);
}

/** The distance from one cell to the next, in pixels. */
export function pitchFor(hostCount: number, width: number): number {
  const fitting = Math.floor(Math.sqrt((width * WANTED_HEIGHT) / Math.max(1, hostCount)));
  return Math.min(MAX_PITCH, Math.max(MIN_PITCH, fitting));
}

export interface Grid {
  pitch: number;
  columns: number;
}

/** It may be past the last host. */
export function indexAt({ pitch, columns }: Grid, x: number, y: number): number {
  const column = Math.min(columns - 1, Math.max(0, Math.floor(x / pitch)));
  return Math.max(0, Math.floor(y / pitch)) * columns + column;
}

export function cornerOf({ pitch, columns }: Grid, index: number): { left: number; top: number } {
  return { left: (index % columns) * pitch, top: Math.floor(index / columns) * pitch };
}
