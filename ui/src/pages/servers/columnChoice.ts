/** Which columns the user has chosen for the Servers table. The browser remembers it. */
import { useSyncExternalStore } from 'react';
import type { HostRow } from '../../api/types';
import type { Column } from '../../components/columns';
import { createStore } from '../../components/store';
import { menuColumn, nameColumn, statusColumn } from '../../hosts/columns';
import { LABEL_PREFIX, labelColumn, OTHER_COLUMNS } from './columns';

const STORAGE_KEY = 'fleetward-columns';
const ALWAYS_SHOWN = [statusColumn, nameColumn, menuColumn];

/** The titles of the optional columns, or null for the usual ones. */
type Choice = string[] | null;

function saved(): Choice {
  try {
    const titles: unknown = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? 'null');
    return Array.isArray(titles) ? [...new Set(titles.map(String))] : null;
  } catch {
    return null;
  }
}

const choice = createStore(saved());

export function chooseColumns(titles: Choice): void {
  choice.set(titles);
  try {
    if (titles) localStorage.setItem(STORAGE_KEY, JSON.stringify(titles));
    else localStorage.removeItem(STORAGE_KEY);
  } catch {
    // The browser blocks storage for this site, so the choice lasts until a reload.
  }
}

export function useColumnChoice(): Choice {
  return useSyncExternalStore(choice.subscribe, choice.get);
}

export function optionalColumns(usual: Column<HostRow>[]): Column<HostRow>[] {
  return [...usual.filter((column) => !ALWAYS_SHOWN.includes(column)), ...OTHER_COLUMNS];
}

/** Chosen columns are shown on a screen of any width. */
export function chosenColumns(usual: Column<HostRow>[], titles: string[]): Column<HostRow>[] {
  const known = optionalColumns(usual).filter(({ title }) => titles.includes(title));
  const labels = titles.filter((title) => title.startsWith(LABEL_PREFIX)).map(labelColumn);
  return [statusColumn, nameColumn, ...known.map((column) => ({ ...column, from: undefined })), ...labels, menuColumn];
}
