import type { ReactElement } from 'react';
import type { Check } from '../api/types';
import { Status } from '../components/indicators';
import { stateOf, STATES } from './words';

export function CheckStatus({ check }: { check: Check }): ReactElement {
  const { name, tone } = STATES[stateOf(check)];
  return <Status tone={tone}>{name}</Status>;
}
