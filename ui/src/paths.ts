/** The hub's URL, from the page's <base>. It may include a sub-path. */

/** Such as `` or `/mon`. */
export const basePath: string = new URL(document.baseURI).pathname.replace(/\/$/, '');

/** The full address of one of the hub's own paths, such as `/v1/fleet`. */
export function hubUrl(path: string): URL {
  return new URL(basePath + path, location.origin);
}
