/** The overlay of firing alerts. It shows nothing when a request fails, never a stale all-clear. */
import { useEffect, useState, type ReactNode } from 'react';
import { ALERTS_POLL_MS, LEVELS, needsAttention } from '../alerts/levels';
import { getAll } from '../api/lists';
import { pollInterval } from '../api/polling';
import type { Alert } from '../api/types';
import { Ago } from '../components/Ago';
import { Status } from '../components/indicators';
import { hubUrl } from '../paths';
import { count } from '../text/format';

const MAX_PANELS = 40;
const TIMEOUT_MS = 20_000;

function useAlerts(token: string): Alert[] | undefined {
  const [alerts, setAlerts] = useState<Alert[]>();
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let stopped = false;
    async function poll(): Promise<void> {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await getAll('/v1/alerts', { token, signal }).catch(() => undefined);
      if (stopped) return;
      setAlerts(response);
      timer = setTimeout(poll, pollInterval(response, ALERTS_POLL_MS));
    }
    void poll();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }, [token]);
  return alerts;
}

/** A check opens in a new tab, so that the screen never becomes a login form, and without this page's token. */
function Subject({ alert }: { alert: Alert }): ReactNode {
  if (alert.check_id === null) return alert.host_name || alert.title;
  return (
    <a href={hubUrl(`/checks/${alert.check_id}`).href} target="_blank" rel="noreferrer">
      {alert.check_name}
    </a>
  );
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
          {open.length > 0 ? `${count(open.length, 'alert')} firing` : <Status tone="good">No active alerts</Status>}
        </h1>
        {handled > 0 && <span className="muted">{handled} acknowledged or silenced</span>}
        {open.length > MAX_PANELS && <span className="muted">showing {MAX_PANELS}, worst first</span>}
      </div>
      <div className="panels">
        {open.slice(0, MAX_PANELS).map((alert) => (
          <section key={alert.id} className={`panel host-panel ${alert.level}`}>
            <div className="panel-head">
              <h2>
                <Subject alert={alert} />
              </h2>
              <Status tone={LEVELS[alert.level].tone}>{LEVELS[alert.level].name}</Status>
            </div>
            <p>{alert.message}</p>
            <p className="panel-head muted">
              <Ago time={alert.started_at} />
              {alert.held_by && <span>Held: {alert.held_by} is down</span>}
            </p>
          </section>
        ))}
      </div>
    </>
  );
}
