/** Finds hosts by the words in a search box. */
import type { HostRow } from '../api/types';
import { labelsToText } from '../text/labels';

/** A word, or a label whose value is in quotes. */
const TERM = /(?:"(?:[^"\\]|\\.)*"|[^\s,])+/g;

function matches(host: HostRow, term: string): boolean {
  const labels = Object.entries(host.labels);
  if (term.includes('=')) {
    // A whole label must match exactly: `env=prod` is not `env=production`.
    const fits = (label: string): boolean => (term.endsWith('=') ? label.startsWith(term) : label === term);
    return labels.some(([key, value]) => fits(labelsToText({ [key]: value }).toLowerCase()));
  }
  const has = (text: string | null | undefined): boolean => text?.toLowerCase().includes(term) ?? false;
  return has(host.name) || has(host.os) || labels.some((label) => label.some(has));
}

/** Every word must match the name, the OS or a label. */
export function searchHosts(hosts: HostRow[], query: string): HostRow[] {
  const terms = query.toLowerCase().match(TERM);
  return terms ? hosts.filter((host) => terms.every((term) => matches(host, term))) : hosts;
}
