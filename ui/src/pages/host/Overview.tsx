/** The latest readings, at a glance. */
import type { ReactElement, ReactNode } from 'react';
import type { HostDetail, Schemas } from '../../api/types';
import { Bar, usageTone } from '../../components/indicators';
import { Tile } from '../../components/Tile';
import { bytes, celsius, count, decimal, diskSpace, percent, rate, share, usedOf, whole } from '../../text/format';

function Cores({ cores }: { cores: number[] }): ReactElement {
  return (
    <span className="cores" role="img" aria-label={`CPU by core: ${cores.map(percent).join(', ')}`}>
      {cores.map((value, core) => (
        <span key={core} className={`bar ${usageTone(value)}`} title={`Core ${core}: ${percent(value)}`}>
          <span style={{ width: `${value}%` }} />
        </span>
      ))}
    </span>
  );
}

/** Updates and OOM kills are shown only when there are some. */
function MaintenanceTiles({ extra }: { extra: Schemas['ExtraMetrics'] }): ReactElement {
  const { updates_pending: pending, updates_security: security, traffic_quota_bytes: quota, oom_kills: kills } = extra;
  // The reported percentage stops at 100, and the excess is what gets billed.
  const quotaPct = share(extra.traffic_month_bytes, quota);
  const updateNotes = [!!security && `${whole(security)} security`, !!extra.reboot_required && 'Reboot needed'].filter(
    Boolean,
  );
  return (
    <>
      {(!!pending || updateNotes.length > 0) && (
        <Tile name="Updates" value={whole(pending)} detail={updateNotes.join(' · ') || 'pending'} />
      )}
      {extra.traffic_month_bytes != null && (
        <Tile
          name="Traffic this month"
          value={bytes(extra.traffic_month_bytes)}
          detail={quotaPct != null && `${percent(quotaPct)} of ${bytes(quota)}`}
        >
          {quotaPct != null && <Bar value={Math.min(quotaPct, 100)} />}
        </Tile>
      )}
      {!!kills && (
        <Tile
          name="OOM kills"
          value={whole(kills)}
          detail={extra.oom_kills_recent ? `${whole(extra.oom_kills_recent)} in ten minutes` : 'since boot'}
        />
      )}
    </>
  );
}

export function Overview({ host: { readings, report } }: { host: HostDetail }): ReactNode {
  if (!report) return null;
  const cores = report.cpu_per_core ?? [];
  const coreCount = report.system?.cpu_count ?? cores.length;
  return (
    <dl className="tiles">
      <Tile name="CPU" value={percent(readings.cpu_pct)} detail={coreCount > 0 && count(coreCount, 'core')}>
        {cores.length > 0 ? <Cores cores={cores} /> : <Bar value={readings.cpu_pct} />}
      </Tile>
      <Tile
        name="Memory"
        value={percent(readings.ram_pct)}
        detail={report.memory?.used_bytes != null && usedOf(report.memory.used_bytes, report.memory.total_bytes)}
      >
        <Bar value={readings.ram_pct} />
      </Tile>
      <Tile
        name="Disk"
        value={percent(readings.disk_pct)}
        detail={
          report.disk_used_bytes != null &&
          diskSpace(report.disk_used_bytes, report.disk_total_bytes, readings.disk_pct)
        }
      >
        <Bar value={readings.disk_pct} />
      </Tile>
      {(readings.net_rx_bps ?? readings.net_tx_bps) != null && (
        <Tile name="Network" value={`↓ ${rate(readings.net_rx_bps)}`} detail={`↑ ${rate(readings.net_tx_bps)}`} />
      )}
      {readings.load1 != null && (
        <Tile
          name="Load"
          value={decimal(readings.load1)}
          detail={`5m ${decimal(readings.load5)} · 15m ${decimal(readings.load15)}`}
        />
      )}
      {readings.temp_c != null && <Tile name="Temperature" value={celsius(readings.temp_c)} />}
      <MaintenanceTiles extra={report.extra_metrics ?? {}} />
    </dl>
  );
}
