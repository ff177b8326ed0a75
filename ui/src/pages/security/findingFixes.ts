/** What to do about each finding on the Security page. */
import { api } from '../../api/client';
import type { Finding, Schemas } from '../../api/types';
import { act, confirmChange } from '../../components/Form';
import { regenerateToken } from '../../hosts/HostMenu';
import { queryString } from '../../paths';
import { renewToken } from '../../tokens/renew';

type FoundToken = Schemas['FoundToken'];

/** A change to make from here, or the page on which to make it. */
export type Fix = { label: string; run: () => void } | { label: string; href: string };

export function nameOf({ host, token, subject }: Finding): string {
  return subject ?? host?.name ?? token?.name ?? `${token?.prefix}…`;
}

async function revoke({ kind, id }: FoundToken): Promise<void> {
  const path = { id };
  if (kind === 'registration') await api.post('/v1/registration-tokens/{id}/revoke', { path });
  else if (kind === 'api') await api.delete('/v1/api-tokens/{id}', { path });
  else await api.delete('/v1/popout-tokens/{id}', { path });
}

async function setScopes({ kind, id }: FoundToken, scopes: string[]): Promise<void> {
  const path = { id };
  if (kind === 'api') await api.patch('/v1/api-tokens/{id}', { path, body: { scopes } });
  else await api.patch('/v1/popout-tokens/{id}', { path, body: { permissions: scopes } });
}

function fixOfSetting({ kind, subject }: Finding): Fix | undefined {
  if (kind === 'weak_password') return { label: 'Open Users', href: '/settings/users' };
  if (kind === 'private_channel') return { label: 'Open channels', href: '/settings/channels' };
  if (kind === 'shared_token_open') {
    const limit = (): Promise<unknown> => api.patch('/v1/shared-token', { body: { mode: 'known_hosts' } });
    return {
      label: 'Block new hosts',
      run: () => act(limit(), 'Limited the shared token to the hosts that already use it.'),
    };
  }
  if (subject === 'shared_token') return { label: 'Show its hosts', href: '/settings/hosts?access=shared_token' };
  // The rest are options of the hub's process, which the UI cannot change.
  return undefined;
}

function fixOfHost({ kind, token }: Finding, host: NonNullable<Finding['host']>): Fix {
  if (kind === 'plain_token') return { label: 'Open host', href: `/hosts/${host.id}` };
  if (kind === 'unused') {
    const done = `Revoked the token of “${host.name}”.`;
    const run = (): void => act(api.post('/v1/hosts/{id}/revoke-token', { path: { id: host.id } }), done);
    return { label: 'Revoke', run };
  }
  const access = token ? 'host_token' : 'shared_token';
  return { label: 'Regenerate token', run: () => regenerateToken({ ...host, access }) };
}

function fixOfToken(finding: Finding, token: FoundToken): Fix {
  const { kind, advice } = finding;
  const name = nameOf(finding);
  const done = `Revoked “${name}”.`;
  const reduceTo = (scopes: string[]) => (): void => act(setScopes(token, scopes), `Reduced the scopes of “${name}”.`);

  if (kind === 'unused') return { label: 'Revoke', run: () => act(revoke(token), done) };
  if (kind === 'old') return { label: 'Renew', run: () => renewToken(token.id, name) };
  if (kind === 'issuer_disabled') {
    const title = `Revoke “${name}”?`;
    const description = 'It may still be in use. It stops working immediately.';
    const run = (): void =>
      confirmChange({ title, description, submitLabel: 'Revoke', done, onSubmit: () => revoke(token) });
    return { label: 'Revoke', run };
  }
  const readOnly = token.scopes.filter((scope) => scope.endsWith(':read'));
  if (kind === 'writable_popout' && readOnly.length > 0) return { label: 'Make read-only', run: reduceTo(readOnly) };
  if (advice) return { label: 'Reduce scopes', run: reduceTo(advice) };
  const href =
    token.kind === 'api' ? `/settings/api-tokens?${queryString({ edit: token.id })}` : '/settings/popout-tokens';
  return { label: 'Choose scopes', href };
}

export function fixOf(finding: Finding): Fix | undefined {
  if (finding.host) return fixOfHost(finding, finding.host);
  return finding.token ? fixOfToken(finding, finding.token) : fixOfSetting(finding);
}
