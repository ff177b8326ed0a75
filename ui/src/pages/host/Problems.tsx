/** What is wrong with a host, above everything else. */
import type { ReactNode } from 'react';
import type { HostDetail, HostStatus } from '../../api/types';
import { regenerateToken } from '../../hosts/HostMenu';
import { Button } from '../../kit/Button';
import { Notice } from '../../kit/states';
import { clockSkew } from '../../text/format';
import { arrayFault } from './Hardware';

const SILENCES: Partial<Record<HostStatus, string>> = {
  pending: 'This host has not reported with its token yet. If the token is lost, make a new one.',
  offline: 'This host has stopped reporting. What follows is from its last report.',
  disabled: 'This host is disabled, so its reports are refused. Enabling it restores the same token.',
  revoked: 'This host’s token was revoked. It needs a new one to report again.',
};

export function Problems({ host }: { host: HostDetail }): ReactNode {
  const { status, report, clock_skew_seconds: skew } = host;
  const faults = [
    ...(report?.failed_units?.length ? [`Failed systemd units: ${report.failed_units.join(', ')}`] : []),
    ...(report?.smart ?? [])
      .filter(({ passed }) => passed === false)
      .map(({ device }) => `${device} fails its SMART check.`),
    ...(report?.raid ?? [])
      .filter(({ degraded }) => degraded)
      .map((array) => `The RAID array ${array.device} is ${arrayFault(array.state).toLowerCase()}.`),
  ];
  const warnings = [...host.warnings, ...(skew ? [`${clockSkew(skew)}. The hub corrects for it.`] : [])];
  const newToken = (status === 'pending' || status === 'revoked') && (
    <Button small needs="hosts:manage" onClick={() => regenerateToken(host)}>
      Regenerate token
    </Button>
  );
  return (
    <>
      {SILENCES[status] && (
        <Notice tone={status === 'pending' ? 'neutral' : 'warn'} action={newToken}>
          {SILENCES[status]}
        </Notice>
      )}
      {faults.length > 0 && (
        <Notice tone="bad">
          {faults.map((fault) => (
            <div key={fault}>{fault}</div>
          ))}
        </Notice>
      )}
      {warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
    </>
  );
}
