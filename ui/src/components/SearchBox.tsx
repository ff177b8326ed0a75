import { Search } from 'lucide-react';
import { useEffect, useRef, type ReactElement } from 'react';

interface Props {
  label: string;
  value: string;
  onChange: (value: string) => void;
}

/** A page's search. Ctrl+K, or ⌘K, reaches it from anywhere. */
export function SearchBox({ label, value, onChange }: Props): ReactElement {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    function onKeyDown(event: KeyboardEvent): void {
      if (event.key !== 'k' || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      input.current?.focus();
      input.current?.select();
    }
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  }, []);
  return (
    <div className="search">
      <Search size={15} aria-hidden />
      <input
        ref={input}
        type="search"
        aria-label={label}
        aria-keyshortcuts="Control+K Meta+K"
        placeholder={label}
        spellCheck={false}
        value={value}
        onChange={(event) => onChange(event.target.value)}
      />
      {!value && <kbd aria-hidden>{navigator.userAgent.includes('Mac') ? '⌘K' : 'Ctrl K'}</kbd>}
    </div>
  );
}
