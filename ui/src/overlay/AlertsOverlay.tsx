/** The overlay of firing alerts. It never says that all is well unless the hub has just said so. */
import { useEffect, useState, type ReactNode } from 'react';
import { ALERTS_POLL_MS, LEVELS, needsAttention } from '../alerts/levels';
import { api } from '../api/client';
import { pauseAfter } from '../api/pace';
import type { Alert } from '../api/types';
import { Ago } from '../kit/Ago';
import { Status } from '../kit/marks';
import { count } from '../text/format';

const MOST_PANELS = 40;
const PATIENCE_MS = 20_000;

function useAlerts(token: string): Alert[] | undefined {
  const [alerts, setAlerts] = useState<Alert[]>();
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let stopped = false;
    async function poll(): Promise<void> {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const answer = await api.get<Alert[]>('/api/alerts/active', { token, signal }).catch(() => undefined);
      if (stopped) return;
      setAlerts(answer);
      timer = setTimeout(poll, pauseAfter(answer, ALERTS_POLL_MS));
    }
    void poll();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }, [token]);
  return alerts;
}

export function AlertsOverlay({ token }: { token: string }): ReactNode {
  const alerts = useAlerts(token);
  if (!alerts) return null;
  const open = alerts.filter(needsAttention);
  const handled = alerts.length - open.length;
  return (
    <>
      <div className="panel fleet-summary">
        <h1>
          {open.length > 0 ? `${count(open.length, 'alert')} firing` : <Status tone="good">No open alerts</Status>}
        </h1>
        {handled > 0 && <span className="muted">{handled} acknowledged or silenced</span>}
        {open.length > MOST_PANELS && <span className="muted">showing {MOST_PANELS}, worst first</span>}
      </div>
      <div className="panels">
        {open.slice(0, MOST_PANELS).map((alert) => (
          <section key={alert.occurrenceId} className={`panel host-panel ${alert.level}`}>
            <div className="panel-head">
              <h2>{alert.node || alert.title}</h2>
              <Status tone={LEVELS[alert.level].tone}>{LEVELS[alert.level].name}</Status>
            </div>
            <p>{alert.message}</p>
            <p className="panel-head muted">
              <Ago time={alert.startTime} />
            </p>
          </section>
        ))}
      </div>
    </>
  );
}
