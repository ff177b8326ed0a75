/** The labels of the live fleet. */
import type { HostRow, Labels } from '../api/types';
import { byText } from './merge';

/** A label may be called `constructor`, which every object inherits. */
export function labelOf({ labels }: HostRow, key: string): string | undefined {
  return Object.hasOwn(labels, key) ? labels[key] : undefined;
}

export function labelKeys(hosts: HostRow[]): string[] {
  const keys = new Set<string>();
  for (const host of hosts) for (const key of Object.keys(host.labels)) keys.add(key);
  return [...keys].sort(byText);
}

export function hostsWith(hosts: HostRow[], selector: Labels): HostRow[] {
  const wanted = Object.entries(selector);
  return wanted.length === 0
    ? hosts
    : hosts.filter((host) => wanted.every(([key, value]) => labelOf(host, key) === value));
}
