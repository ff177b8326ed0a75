import { useEffect, useState } from 'react';

/** State that is mirrored in the address, so a filtered view survives a reload and can be shared. */
export function useParam(name: string, fallback = ''): [string, (value: string) => void] {
  const [value, setValue] = useState(() => new URLSearchParams(location.search).get(name) ?? fallback);
  useEffect(() => {
    const url = new URL(location.href);
    if (value === fallback) url.searchParams.delete(name);
    else url.searchParams.set(name, value);
    if (url.href !== location.href) history.replaceState(history.state, '', url);
  }, [name, value, fallback]);
  return [value, setValue];
}
