/** The display name of each scope, and common presets. */
import type { Scope } from '../api/types';

export const FULL_ACCESS = '*';

interface ScopeInfo {
  name: string;
  description: string;
  /** Only an API token can hold it, and only an owner can grant it. */
  reports?: boolean;
}

export const SCOPES: Record<Scope, ScopeInfo> = {
  'monitoring:read': { name: 'View monitoring', description: 'Hosts, checks, history and alerts' },
  'monitoring:write': { name: 'Handle alerts', description: 'Acknowledge, silence, edit rules' },
  'host-agent:report': { name: 'Report host metrics', description: 'Send reports as an agent', reports: true },
  'docker:report': { name: 'Report containers', description: 'Send reports as a Docker agent', reports: true },
  'docker:manage': { name: 'Manage containers', description: 'Start, stop and restart them' },
  'docker:logs': { name: 'View container logs', description: 'Where the host allows it' },
  'host-agent:manage': { name: 'Remove host agents', description: 'Let an agent unregister its host' },
  'hosts:manage': { name: 'Manage hosts', description: 'Add, label, revoke and delete' },
  'checks:manage': { name: 'Manage checks', description: 'Checks, status pages and their notes' },
  'status:read': { name: 'View status pages', description: 'Private ones too, and nothing else' },
  'commands:run': { name: 'Run commands', description: 'Run the actions that agents offer' },
  'settings:read': { name: 'View settings', description: 'Settings, installers and updates' },
  'settings:write': { name: 'Change settings', description: 'Retention, channels and rollouts' },
  'tokens:read': { name: 'List popout tokens', description: 'Without their secret values' },
  'tokens:create': { name: 'Create popout tokens', description: 'With at most this token’s own scopes' },
  'tokens:edit': { name: 'Edit popout tokens', description: 'Change their labels and permissions' },
  'tokens:delete': { name: 'Revoke popout tokens', description: 'They stop working immediately' },
  'audit:read': { name: 'View the audit log', description: 'Read and export it' },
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
