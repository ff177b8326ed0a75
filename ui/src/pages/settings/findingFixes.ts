/** What to do about each finding of the security review. */
import { api, withParams } from '../../api/client';
import type { Finding, Schemas } from '../../api/types';
import { regenerateToken } from '../../hosts/HostMenu';
import { act, confirmChange } from '../../components/Form';
import { renewToken } from '../../tokens/renew';

type FoundToken = Schemas['FoundToken'];

/** A change to make from here, or the page on which to make it. */
export type Fix = { label: string; run: () => void } | { label: string; href: string };

export function nameOf({ host, token, subject }: Finding): string {
  return subject ?? host?.name ?? token?.name ?? `${token?.prefix}…`;
}

function pathOf(token: FoundToken): string {
  return `${token.kind === 'api' ? '/api/security/tokens' : '/v1/tokens'}/${token.id}`;
}

function revoke(token: FoundToken): Promise<void> {
  if (token.kind !== 'registration') return api.delete(pathOf(token));
  return api.post(`/api/admin/registration-tokens/${token.id}/revoke`, { revokeAgents: false });
}

function fixOfSetting({ kind, subject }: Finding): Fix | undefined {
  if (kind === 'weak_password') return { label: 'Open Users', href: '/settings/users' };
  if (kind === 'private_channel') return { label: 'Open channels', href: '/settings/channels' };
  if (kind === 'shared_token_open') {
    const limit = (): Promise<void> => api.patch('/api/security/shared-token', { mode: 'known_hosts' });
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
    return { label: 'Revoke', run: () => act(api.post(`/api/admin/agents/${host.id}/revoke`), done) };
  }
  const access = token ? 'host_token' : 'shared_token';
  return { label: 'Regenerate token', run: () => regenerateToken({ ...host, access }) };
}

function fixOfToken(finding: Finding, token: FoundToken): Fix {
  const { kind, advice } = finding;
  const name = nameOf(finding);
  const done = `Revoked “${name}”.`;
  const narrowTo = (scopes: string[]) => (): void =>
    act(
      api.patch(pathOf(token), { [token.kind === 'api' ? 'scopes' : 'permissions']: scopes }),
      `Reduced the scopes of “${name}”.`,
    );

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
  if (kind === 'writable_popout' && readOnly.length > 0) return { label: 'Make read-only', run: narrowTo(readOnly) };
  if (advice) return { label: 'Reduce scopes', run: narrowTo(advice) };
  const href =
    token.kind === 'api' ? withParams('/settings/api-tokens', { edit: token.id }) : '/settings/popout-tokens';
  return { label: 'Choose scopes', href };
}

export function fixOf(finding: Finding): Fix | undefined {
  if (finding.host) return fixOfHost(finding, finding.host);
  return finding.token ? fixOfToken(finding, finding.token) : fixOfSetting(finding);
}
