/** The rows whose text holds every word of a search, in any case. */
export function searchRows<Row>(rows: Row[], search: string, textOf: (row: Row) => string): Row[] {
  const words = search.toLowerCase().match(/\S+/g);
  if (!words) return rows;
  return rows.filter((row) => {
    const text = textOf(row).toLowerCase();
    return words.every((word) => text.includes(word));
  });
}
