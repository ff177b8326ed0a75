/** A check's uptime, as figures and as a bar for each day. */
import type { ReactElement } from 'react';
import type { CheckDetail } from '../../api/types';
import { describeDay, uptimeNotes, uptimeTone } from '../../checks/uptime';
import { certificateLeft } from '../../checks/words';
import { Card } from '../../components/Page';
import { Tile } from '../../components/Tile';
import { hubNow } from '../../fleet/clock';
import { count, dateTime, milliseconds, uptimePercent } from '../../text/format';

const WINDOWS = [
  ['day', 'Uptime, 24 hours'],
  ['month', 'Uptime, 30 days'],
  ['year', 'Uptime, 1 year'],
] as const;

export function UptimeTiles({ check }: { check: CheckDetail }): ReactElement {
  const { uptime, latency_ms, certificate_expires_at: expiresAt } = check;
  const ageSeconds = (hubNow() - Date.parse(check.created_at)) / 1000;
  return (
    <dl className="tiles">
      {WINDOWS.map(([window, name]) => (
        <Tile
          key={window}
          name={name}
          value={uptimePercent(uptime[window].percent)}
          detail={uptimeNotes(uptime[window], ageSeconds).join(' · ')}
        />
      ))}
      {latency_ms !== null && (
        <Tile name={check.type === 'heartbeat' ? 'Last run time' : 'Response time'} value={milliseconds(latency_ms)} />
      )}
      {expiresAt && (
        <Tile
          name="Certificate"
          value={certificateLeft(expiresAt, hubNow())}
          detail={`Valid until ${dateTime(expiresAt)}`}
        />
      )}
    </dl>
  );
}

export function UptimeDays({ days }: Pick<CheckDetail, 'days'>): ReactElement {
  const outages = days.filter(({ down_seconds }) => down_seconds > 0).length;
  const hasData = days.some(({ percent }) => percent !== null);
  const summary = outages > 0 ? `${count(outages, 'day')} with an outage` : hasData ? 'No outage' : 'No data';
  return (
    <Card title={`Last ${days.length} days`} actions={<small>{summary}</small>}>
      <div className="card-body">
        <div className="days" role="img" aria-label={`Uptime by day: ${summary}`}>
          {days.map((day) => (
            <i key={day.date} className={uptimeTone(day)} title={`${day.date}: ${describeDay(day)}`} />
          ))}
        </div>
        <div className="toolbar">
          <small>{days[0]?.date}</small>
          <small>Today (UTC)</small>
        </div>
      </div>
    </Card>
  );
}
