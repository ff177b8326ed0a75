/** Narrows text from a form or the URL to one of a record's keys. Undefined if it is not one of them. */
export function keyIn<Key extends string>(choices: Record<Key, unknown>, text: string | undefined): Key | undefined {
  return text !== undefined && Object.hasOwn(choices, text) ? (text as Key) : undefined;
}
