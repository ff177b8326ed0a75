import type { ReactElement } from 'react';
import { hubUrl } from '../paths';

export function Logo({ size }: { size: number }): ReactElement {
  return <img src={hubUrl('/favicon.svg').href} alt="" width={size} height={size} />;
}
