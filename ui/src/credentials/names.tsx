/** Display names for credentials, their kinds and their statuses. */
import type { ReactElement } from 'react';
import type { Credential } from '../api/types';
import { Status, type Tone } from '../components/indicators';
import { deviceName } from '../text/device';

export const KIND_NAMES: Record<Credential['kind'], string> = {
  api: 'API token',
  popout: 'Popout token',
  registration: 'Registration token',
  host: 'Host token',
  ping: 'Ping token',
  shared: 'Shared token',
  session: 'Session',
  passkey: 'Passkey',
  trust_rule: 'Trust rule',
  decoy: 'Decoy',
};

export const STATUSES: Record<Credential['status'], { name: string; tone: Tone; meaning: string }> = {
  active: { name: 'Active', tone: 'good', meaning: 'It is valid.' },
  suspended: {
    name: 'Suspended',
    tone: 'warn',
    meaning: 'It is not accepted while its user or host is disabled, or while a token that it depends on is expired.',
  },
  expired: { name: 'Expired', tone: 'neutral', meaning: 'It has expired or has no uses left.' },
  replaced: { name: 'Replaced', tone: 'neutral', meaning: 'It was replaced by a new token.' },
  revoked: { name: 'Revoked', tone: 'bad', meaning: 'It was revoked and is no longer accepted.' },
};

export function CredentialStatus({ status }: { status: Credential['status'] }): ReactElement {
  return <Status tone={STATUSES[status].tone}>{STATUSES[status].name}</Status>;
}

export function credentialName({ kind, name, prefix, host_name, issued_by }: Credential): string {
  if (kind === 'shared') return KIND_NAMES.shared;
  if (kind === 'session') return `${issued_by.name ?? 'Session'} (${deviceName(name ?? '')})`;
  return (kind === 'host' && host_name) || name || `${prefix}…`;
}
