/** What the agent could not read, why, and the command that fixes it. */
import type { ReactNode } from 'react';
import type { HostDetail } from '../../api/types';
import { Copyable } from '../../components/Copyable';
import { Banner } from '../../components/states';
import { count } from '../../text/format';

/** More are shown on request, so that they do not push the readings off the screen. */
const MAX_SHOWN = 3;

export function UnknownReadings({ host: { unknown_readings: readings } }: { host: HostDetail }): ReactNode {
  if (readings.length === 0) return null;
  const list = readings.map(({ collector, item, reason, fix }, index) => (
    <div key={index}>
      <b>
        Cannot read {collector}
        {item && ` ${item}`}:
      </b>{' '}
      {reason}
      {fix && readings.findIndex((other) => other.fix === fix) === index && (
        <details>
          <summary>How to fix it</summary>
          <Copyable label="Run this on the host. It grants the missing access." text={fix} />
        </details>
      )}
    </div>
  ));
  const rest = list.slice(MAX_SHOWN);
  return (
    <Banner>
      {list.slice(0, MAX_SHOWN)}
      {rest.length > 0 && (
        <details>
          <summary>{count(rest.length, 'more collector error')}</summary>
          {rest}
        </details>
      )}
    </Banner>
  );
}
