/** The overlays that show hosts: all of them, or one. */
import type { ReactElement } from 'react';
import type { HostRow } from '../api/types';
import { Ago } from '../components/Ago';
import { Bar, Sparkline, Status, usageTone } from '../components/indicators';
import { useFleet, useHosts } from '../fleet/live';
import { countByStatus, HostStatusIndicator, liveReadings, STATUS_ORDER, STATUSES } from '../hosts/status';
import { celsius, count, duration, percent, rate, whole } from '../text/format';

/** A wall screen cannot be scrolled. */
const MAX_PANELS = 60;
const GAUGES = [
  ['CPU', 'cpu_pct'],
  ['Memory', 'ram_pct'],
  ['Disk', 'disk_pct'],
] as const;

function HostPanel({ host, alone }: { host: HostRow; alone?: boolean }): ReactElement {
  const readings = liveReadings(host);
  const Name = alone ? 'h1' : 'h2';
  return (
    <section className={`panel host-panel ${host.status}`}>
      <div className="panel-head">
        <Name>{host.name}</Name>
        <HostStatusIndicator host={host} />
      </div>
      {host.status === 'online' ? (
        <>
          <Sparkline values={host.cpu_series} />
          <dl>
            {GAUGES.map(([name, reading]) => (
              <div key={name}>
                <dt>{name}</dt>
                <dd>
                  {percent(readings[reading])}
                  <Bar value={readings[reading]} />
                </dd>
              </div>
            ))}
          </dl>
          {alone && (
            <p className="panel-head muted">
              <span>↓ {rate(readings.net_rx_bps)}</span>
              <span>↑ {rate(readings.net_tx_bps)}</span>
              {readings.temp_c != null && <span>{celsius(readings.temp_c)}</span>}
              {host.uptime_seconds != null && <span>up {duration(host.uptime_seconds)}</span>}
            </p>
          )}
        </>
      ) : (
        <p className="muted">
          Last report: <Ago time={host.last_seen_at} never="none yet" />
        </p>
      )}
    </section>
  );
}

/** Offline hosts first, then those that are nearly full. CPU is left out, or panels would jump about. */
function urgency(host: HostRow): number {
  if (host.status !== 'online') return host.status === 'offline' && !host.decommissioned ? 0 : 3;
  return [host.readings.ram_pct, host.readings.disk_pct].some((value) => usageTone(value) === 'bad') ? 1 : 2;
}

export function FleetOverlay(): ReactElement {
  const hosts = useHosts();
  const counts = countByStatus(hosts);
  const shown = [...hosts].sort((a, b) => urgency(a) - urgency(b)).slice(0, MAX_PANELS);
  return (
    <>
      <div className="panel fleet-summary">
        <h1>{count(hosts.length, 'host')}</h1>
        {STATUS_ORDER.filter((status) => counts[status] > 0).map((status) => (
          <Status key={status} tone={STATUSES[status].tone}>
            {whole(counts[status])} {status}
          </Status>
        ))}
        {hosts.length > shown.length && <span className="muted">showing {shown.length}, worst first</span>}
      </div>
      <div className="panels">
        {shown.map((host) => (
          <HostPanel key={host.id} host={host} />
        ))}
      </div>
    </>
  );
}

export function HostOverlay({ hostName }: { hostName: string }): ReactElement {
  const host = useFleet(({ hosts }) => hosts.find(({ name }) => name.toLowerCase() === hostName.toLowerCase()));
  return host ? (
    <HostPanel host={host} alone />
  ) : (
    <p className="panel">This token has no access to a host named “{hostName}”.</p>
  );
}
