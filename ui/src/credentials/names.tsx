/** What a credential, its kind and its status are called. */
import type { ReactElement } from 'react';
import type { Credential } from '../api/types';
import { Status, type Tone } from '../kit/marks';
import { deviceName } from '../text/device';

export const KIND_NAMES: Record<Credential['kind'], string> = {
  api: 'API token',
  popout: 'Popout token',
  registration: 'Registration token',
  host: 'Host token',
  shared: 'Shared token',
  session: 'Session',
};

export const STATUSES: Record<Credential['status'], { name: string; tone: Tone; meaning: string }> = {
  active: { name: 'Active', tone: 'good', meaning: 'It works.' },
  suspended: {
    name: 'Suspended',
    tone: 'warn',
    meaning: 'It does not work for now: its user or host is disabled, or a token that it depends on has expired.',
  },
  expired: { name: 'Expired', tone: 'neutral', meaning: 'It has expired or is used up, and no longer works.' },
  replaced: { name: 'Replaced', tone: 'neutral', meaning: 'Another secret has taken its place.' },
  revoked: { name: 'Revoked', tone: 'bad', meaning: 'It no longer works.' },
};

export function CredentialStatus({ status }: { status: Credential['status'] }): ReactElement {
  return <Status tone={STATUSES[status].tone}>{STATUSES[status].name}</Status>;
}

export function credentialName({ kind, name, prefix, host_name, issued_by }: Credential): string {
  if (kind === 'shared') return KIND_NAMES.shared;
  if (kind === 'session') return `${issued_by.name ?? 'Session'} (${deviceName(name ?? '')})`;
  return (kind === 'host' && host_name) || name || `${prefix}…`;
}
