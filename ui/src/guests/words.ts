/** What a Proxmox guest is called, and where its page is. */
import type { GuestRow } from '../api/types';

type Named = Pick<GuestRow, 'id' | 'kind' | 'name'>;

/** Such as `VM 100`. */
export function guestKind({ id, kind }: Named): string {
  return `${kind === 'lxc' ? 'Container' : 'VM'} ${id}`;
}

export function guestName(guest: Named): string {
  return guest.name || guestKind(guest);
}

/** It stays valid after a migration, because the hub looks in the node's whole cluster. */
export function guestPath({ host_id, id }: GuestRow): string {
  return `/guests/${host_id}/${id}`;
}
