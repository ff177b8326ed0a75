/** Who is signed in, and what they may do. Disabling a control is a courtesy: the hub still checks. */
import { createContext, useContext } from 'react';
import { api, loadSession } from '../api/client';
import { hasStatus } from '../api/errors';
import { queryClient } from '../api/queries';
import type { HubInfo, Scope, User } from '../api/types';
import { hubUrl } from '../paths';

export interface Session {
  user: User;
  permissions: string[];
  hub: HubInfo;
  mustSetUpTwoFactor: boolean;
  /** Password login is off, so the 2FA to set up is a passkey. */
  mustAddPasskey: boolean;
}

/** A scope, or the owner role for what only a session may do. */
export type Need = Scope | 'owner';

export const SessionContext = createContext<Session | null>(null);

export const sessionQuery = {
  queryKey: ['session'],
  queryFn: async (): Promise<Session | null> => {
    const info = await loadSession();
    if (!info) return null;
    const [caller, hub] = await Promise.all([api.get('/v1/tokens/me'), api.get('/v1/hub')]);
    return {
      user: info.user,
      permissions: caller.permissions,
      hub,
      mustSetUpTwoFactor: info.must_add_second_factor,
      mustAddPasskey: info.must_add_passkey,
    };
  },
};

export async function signOut(): Promise<void> {
  try {
    await api.delete('/v1/session');
  } catch (error) {
    // A session that has already ended needs no sign-out.
    if (!hasStatus(error, 401)) throw error;
  }
}

export function recheckSession(): void {
  void queryClient.invalidateQueries({ queryKey: sessionQuery.queryKey }, { cancelRefetch: false });
}

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error('This part of the page needs a session.');
  return session;
}

export function allows(session: Session, need: Need): boolean {
  if (need === 'owner') return session.user.role === 'owner';
  return session.permissions.includes(need) || session.permissions.includes('*');
}

/** An owner who is not limited to some hosts. */
export function ownsAccount({ user }: Session): boolean {
  return user.role === 'owner' && Object.keys(user.selector ?? {}).length === 0;
}

/** Why the user may not do this, or nothing if they may. */
export function denialReason(session: Session | null, need: Need | undefined): string | undefined {
  if (!need || !session || allows(session, need)) return undefined;
  return `Your role (${session.user.role}) cannot do this. It requires ${need === 'owner' ? 'the owner role' : `the ${need} scope`}.`;
}

export function useDenialReason(need: Need | undefined): string | undefined {
  return denialReason(useContext(SessionContext), need);
}

/** The hub's address as agents and other screens should use it, without a trailing slash. */
export function usePublicUrl(): string {
  return (useSession().hub.public_url ?? hubUrl('/').href).replace(/\/$/, '');
}
