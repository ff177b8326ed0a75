/** What is wrong with a host, above everything else. */
import type { ReactNode } from 'react';
import type { HostDetail, HostStatus } from '../../api/types';
import { Button } from '../../components/Button';
import { Banner } from '../../components/states';
import { enableHost, regenerateToken } from '../../hosts/HostMenu';
import { clockSkew } from '../../text/format';
import { degradedState } from './Hardware';

const STATUS_MESSAGES: Partial<Record<HostStatus, string>> = {
  pending:
    'This host has not reported with its token yet. A running agent tries again within a minute. If you lost the token, regenerate it.',
  offline: 'This host has stopped reporting. The values below are from its last report.',
  disabled: 'This host is disabled, so the hub rejects its reports. If you enable it, its token works again.',
  revoked: 'This host’s token was revoked. It needs a new one to report again.',
};

export function Problems({ host }: { host: HostDetail }): ReactNode {
  const { status, report, clock_skew_seconds: skew } = host;
  const failures = [
    ...(report?.failed_units?.length ? [`Failed systemd units: ${report.failed_units.join(', ')}`] : []),
    ...(report?.proxmox?.cluster?.quorate === false ? ['This node’s Proxmox cluster has no quorum.'] : []),
    ...(report?.smart ?? [])
      .filter(({ passed }) => passed === false)
      .map(({ device }) => `${device} fails its SMART check.`),
    ...(report?.raid ?? [])
      .filter(({ degraded }) => degraded)
      .map((array) => `The RAID array ${array.device} is ${degradedState(array.state).toLowerCase()}.`),
  ];
  const warnings = [...host.warnings, ...(skew ? [`${clockSkew(skew)}. The hub corrects for it.`] : [])];
  const newToken = (status === 'pending' || status === 'revoked') && (
    <Button small needs="hosts:manage" onClick={() => regenerateToken(host)}>
      Regenerate token
    </Button>
  );
  const isUnapproved = host.awaits_approval && status === 'disabled';
  const approve = (
    <Button small needs="hosts:manage" onClick={() => enableHost(host)}>
      Approve
    </Button>
  );
  return (
    <>
      {isUnapproved && (
        <Banner tone="warn" action={approve}>
          This host has enrolled, and the hub rejects its reports until someone approves it.
        </Banner>
      )}
      {!isUnapproved && STATUS_MESSAGES[status] && (
        <Banner tone={status === 'pending' ? 'neutral' : 'warn'} action={newToken}>
          {STATUS_MESSAGES[status]}
        </Banner>
      )}
      {failures.length > 0 && (
        <Banner tone="bad">
          {failures.map((failure) => (
            <div key={failure}>{failure}</div>
          ))}
        </Banner>
      )}
      {warnings.map((warning) => (
        <Banner key={warning} tone="warn">
          {warning}
        </Banner>
      ))}
    </>
  );
}
