import type { Labels } from '../api/types';

/** `added` replaces a label of the same name, and wins over `removed`. */
export function editLabels(labels: Labels, added: Labels, removed: string[]): Labels {
  const kept = Object.entries(labels).filter(([key]) => !removed.includes(key));
  return { ...Object.fromEntries(kept), ...added };
}
