/** The hub's URL, from the page's <base>. It may include a sub-path. */

/** Such as `` or `/mon`. */
export const basePath: string = new URL(document.baseURI).pathname.replace(/\/$/, '');

/** The full address of one of the hub's own paths, such as `/v1/fleet`. */
export function hubUrl(path: string): URL {
  return new URL(basePath + path, location.origin);
}

/** A query string without its `?`. It omits the values that are unset or empty. */
export function queryString(params: Record<string, unknown>): string {
  const given = Object.entries(params).filter(([, value]) => value != null && value !== '');
  return new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
}
