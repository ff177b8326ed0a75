/** What each scope is called, and the sets that people usually want. */
import type { Scope } from '../api/types';

export const FULL_ACCESS = '*';

interface ScopeInfo {
  name: string;
  opens: string;
  /** Only an API token can hold it, and only an owner can grant it. */
  reports?: boolean;
}

export const SCOPES: Record<Scope, ScopeInfo> = {
  'monitoring:read': { name: 'View monitoring', opens: 'Hosts, history and alerts' },
  'monitoring:write': { name: 'Handle alerts', opens: 'Acknowledge, silence, edit rules' },
  'host-agent:report': { name: 'Report host metrics', opens: 'Send readings as an agent', reports: true },
  'docker:report': { name: 'Report containers', opens: 'Send readings as a Docker agent', reports: true },
  'docker:manage': { name: 'Manage containers', opens: 'Start, stop and restart them' },
  'host-agent:manage': { name: 'Remove host agents', opens: 'Let an agent unregister its host' },
  'hosts:manage': { name: 'Manage hosts', opens: 'Add, label, revoke and delete' },
  'commands:run': { name: 'Run commands', opens: 'Actions that agents declare' },
  'settings:read': { name: 'View settings', opens: 'Settings, installers and updates' },
  'settings:write': { name: 'Change settings', opens: 'Retention, channels and rollouts' },
  'tokens:read': { name: 'List popout tokens', opens: 'Their records, never the secrets' },
  'tokens:create': { name: 'Create popout tokens', opens: 'With no more than it holds' },
  'tokens:edit': { name: 'Edit popout tokens', opens: 'Their labels and permissions' },
  'tokens:delete': { name: 'Revoke popout tokens', opens: 'End them at once' },
  'audit:read': { name: 'View the audit log', opens: 'Read and export it' },
};

export const PRESETS: { name: string; scopes: Scope[] }[] = [
  { name: 'Read-only dashboard', scopes: ['monitoring:read'] },
  { name: 'Host agent', scopes: ['host-agent:report'] },
  { name: 'Docker agent', scopes: ['docker:report'] },
  { name: 'On call', scopes: ['monitoring:read', 'monitoring:write'] },
  { name: 'Provisioning', scopes: ['monitoring:read', 'hosts:manage'] },
];

export function scopeName(scope: string): string {
  return scope === FULL_ACCESS ? 'Full access' : scope in SCOPES ? SCOPES[scope as Scope].name : scope;
}
