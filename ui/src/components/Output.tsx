import { useLayoutEffect, useRef, useState, type ReactElement } from 'react';

const AT_END_PX = 24;

/** A program's output. It scrolls with new text until the user scrolls up. */
export function Output({ label, text }: { label: string; text: string }): ReactElement {
  const box = useRef<HTMLPreElement>(null);
  // The text at the moment of scrolling up. It stays if a log drops its start, so that what is being read does not move.
  const [held, setHeld] = useState<string>();
  const shown = held === undefined || text.startsWith(held) ? text : held;

  useLayoutEffect(() => {
    if (held === undefined) box.current?.scrollTo(0, box.current.scrollHeight);
  }, [text, held]);

  function onScroll({ scrollHeight, scrollTop, clientHeight }: HTMLElement): void {
    const isAtEnd = scrollHeight - scrollTop - clientHeight < AT_END_PX;
    setHeld(isAtEnd ? undefined : shown);
  }

  return (
    <pre
      ref={box}
      className="output"
      role="log"
      aria-label={label}
      tabIndex={0}
      onScroll={(event) => onScroll(event.currentTarget)}
    >
      <code>{shown}</code>
    </pre>
  );
}
