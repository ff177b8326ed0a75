import type { ReactElement } from 'react';
import type { ServiceRow } from '../api/types';
import { Status, type Tone } from '../components/indicators';
import { capitalized } from '../text/format';

const TONES: Record<ServiceRow['status'], Tone> = {
  HEALTHY: 'good',
  UNHEALTHY: 'bad',
  STALE: 'warn',
  UNKNOWN: 'neutral',
  OFFLINE: 'neutral',
};

export function ServiceStatusIndicator({ service: { status } }: { service: ServiceRow }): ReactElement {
  return <Status tone={TONES[status]}>{capitalized(status)}</Status>;
}
