/** What the machine is, and what it reports with. */
import type { ReactElement } from 'react';
import type { HostDetail } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import { Status } from '../../components/indicators';
import { Card, Facts } from '../../components/Page';
import { CredentialLink } from '../../credentials/CredentialLink';
import { regenerateToken } from '../../hosts/HostMenu';
import { ACCESS_NAMES } from '../../hosts/status';
import { bytes, dateTime, usedOf } from '../../text/format';
import { EffectiveAccessButton } from '../../tokens/EffectiveAccess';

export function Details({ host }: { host: HostDetail }): ReactElement {
  const { token } = host;
  const { key } = host.identity;
  const isPlain = host.access === 'host_token' && !key;
  const { system, memory } = host.report ?? {};
  const regenerate = (
    <Button small needs="hosts:manage" onClick={() => regenerateToken(host)}>
      Regenerate token
    </Button>
  );
  return (
    <div className="grid">
      <Card title="System">
        <Facts
          facts={[
            ['Hostname', system?.hostname],
            ['Address', system?.primary_ip],
            ['Kernel', system?.kernel],
            ['Architecture', system?.arch],
            ['Processor', system?.cpu_model],
            ['Virtualization', system?.virt_type],
            ['Memory cache', memory?.cache_bytes != null && bytes(memory.cache_bytes)],
            ['ZFS ARC', memory?.zfs_arc_bytes != null && bytes(memory.zfs_arc_bytes)],
            ['Swap', !!memory?.swap_total_bytes && usedOf(memory.swap_used_bytes, memory.swap_total_bytes)],
            ['Agent version', system?.agent_version],
            ['Added', dateTime(host.created_at)],
          ]}
        />
      </Card>
      <Card title="Credential" actions={host.access !== 'local' && regenerate}>
        <Facts
          facts={[
            ['Reports with', ACCESS_NAMES[host.access]],
            [
              'Token',
              token && (
                <span className="row">
                  <CredentialLink id={token.id}>
                    <code>{token.prefix}…</code>
                  </CredentialLink>
                  <EffectiveAccessButton id={token.id} name={`the token of ${host.name}`} />
                </span>
              ),
            ],
            ['Protection', key ? <Status tone="good">Bound to a key</Status> : isPlain && 'Plain token'],
            ['Key', key && <code>{key.fingerprint}</code>],
            ['Rotated', key && key.rotations > 0 && <Ago time={key.rotated_at} />],
            ['Rotates', key && (key.rotation_due ? 'At its next report' : 'Daily')],
            ['Created', token && <Ago time={token.created_at} />],
            ['Last used', token && <Ago time={token.last_used_at} />],
            ['Last used from', token?.last_used_from],
          ]}
        />
        {isPlain && (
          <p className="card-body muted">
            To bind this token to a key, run Fleetward’s agent with <code>FLEETWARD_HARDEN=true</code>.
          </p>
        )}
      </Card>
    </div>
  );
}
