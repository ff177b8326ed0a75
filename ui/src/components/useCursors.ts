import { useState } from 'react';

interface Cursors {
  cursor: string | undefined;
  /** From 1. */
  page: number;
  /** `next` is the current page's `next_cursor`. */
  goTo: (page: number, next: string | null | undefined) => void;
}

/** The position in a paged list. It returns to the first page when `list` changes. */
export function useCursors(list: string): Cursors {
  // A cursor only leads forward, so going back needs the earlier ones.
  const [position, setPosition] = useState({ list, cursors: [] as string[] });
  if (position.list !== list) setPosition({ list, cursors: [] });
  const cursors = position.list === list ? position.cursors : [];
  return {
    cursor: cursors.at(-1),
    page: cursors.length + 1,
    goTo(page, next) {
      const known = next ? [...cursors, next] : cursors;
      setPosition({ list, cursors: known.slice(0, page - 1) });
    },
  };
}
