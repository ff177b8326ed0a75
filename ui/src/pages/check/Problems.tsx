/** Why a check is not up, above everything else. */
import type { ReactElement } from 'react';
import type { CheckDetail } from '../../api/types';
import { rotatePingUrl, setPaused } from '../../checks/CheckMenu';
import { STATES } from '../../checks/words';
import { Button } from '../../components/Button';
import { Banner } from '../../components/states';

const needs = 'checks:manage';

export function Problems({ check }: { check: CheckDetail }): ReactElement {
  const { enabled, reason, status } = check;
  const resume = (
    <Button small needs={needs} onClick={() => setPaused(check, false)}>
      Resume
    </Button>
  );
  const rotate = (
    <Button small needs={needs} onClick={() => rotatePingUrl(check)}>
      Rotate ping URL
    </Button>
  );
  return (
    <>
      {!enabled && (
        <Banner action={resume}>This check is paused. It raises no alerts, and its uptime is not counted.</Banner>
      )}
      {enabled && reason && <Banner tone={STATES[status].tone}>{reason}</Banner>}
      {check.type === 'heartbeat' && check.ping_token_id === null && (
        <Banner tone="warn" action={rotate}>
          This heartbeat has no working ping URL, because its token was revoked. Rotate the URL, and give the new one to
          the job.
        </Banner>
      )}
    </>
  );
}
