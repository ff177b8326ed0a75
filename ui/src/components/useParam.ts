import { useEffect, useState } from 'react';
import { useSearch } from 'wouter';

function readParam(name: string): string | null {
  return new URLSearchParams(location.search).get(name);
}

/** State that is mirrored in the URL, so a filtered view survives a reload and can be shared. */
export function useParam(name: string, fallback = ''): [string, (value: string) => void] {
  const [value, setValue] = useState(() => readParam(name) ?? fallback);
  useEffect(() => {
    const url = new URL(location.href);
    if (value === fallback) url.searchParams.delete(name);
    else url.searchParams.set(name, value);
    if (url.href !== location.href) history.replaceState(history.state, '', url);
  }, [name, value, fallback]);
  // A link, or Back, can change the URL without leaving the page.
  const search = useSearch();
  useEffect(() => setValue(readParam(name) ?? fallback), [search, name, fallback]);
  return [value, setValue];
}
