/** Light or dark. Besides this choice, the UI keeps only the Servers table's columns in web storage. */
import { useSyncExternalStore } from 'react';
import { createStore } from '../components/store';

export type Theme = 'light' | 'dark' | 'system';

const STORAGE_KEY = 'fleetward-theme';
const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const chosen = createStore<Theme>('system');

function applied(): 'light' | 'dark' {
  const theme = chosen.get();
  return theme === 'system' ? (prefersDark.matches ? 'dark' : 'light') : theme;
}

/** Anything but `light` and `dark` follows the system. */
export function applyTheme(theme: string | null): void {
  chosen.set(theme === 'light' || theme === 'dark' ? theme : 'system');
}

chosen.subscribe(() => (document.documentElement.dataset.theme = applied()));
prefersDark.addEventListener('change', () => chosen.set(chosen.get()));

export function applySavedTheme(): void {
  try {
    applyTheme(localStorage.getItem(STORAGE_KEY));
  } catch {
    // The browser blocks storage for this site.
    applyTheme(null);
  }
}

export function chooseTheme(theme: Theme): void {
  applyTheme(theme);
  localStorage.setItem(STORAGE_KEY, theme);
}

export function useChosenTheme(): Theme {
  return useSyncExternalStore(chosen.subscribe, chosen.get);
}

export function useAppliedTheme(): 'light' | 'dark' {
  return useSyncExternalStore(chosen.subscribe, applied);
}
