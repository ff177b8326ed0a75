/** The systems that this hub has an agent for, and how to get each of the others. */
import type { ReactElement } from 'react';
import type { AgentSetups } from '../api/types';
import { Status } from '../components/indicators';

export function AgentTargets({ targets }: Pick<AgentSetups, 'targets'>): ReactElement {
  const served = targets.filter(({ missing }) => !missing).map(({ target }) => target);
  return (
    <details className="targets">
      <summary>{served.length > 0 ? `Agent builds: ${served.join(', ')}` : 'This hub has no agent builds'}</summary>
      <ul>
        {targets.map(({ target, machines, missing }) => (
          <li key={target}>
            <div className="row">
              <span className="grow">
                <b>{machines}</b> <small>{target}</small>
              </span>
              <Status tone={missing ? 'neutral' : 'good'}>{missing ? 'Missing' : 'Ready'}</Status>
            </div>
            {missing && (
              <small>
                {missing.instructions}: <code>{missing.command}</code>
              </small>
            )}
          </li>
        ))}
      </ul>
    </details>
  );
}
