/** The lists in a host's last report: disks, interfaces, sensors and the like. */
import type { ReactNode } from 'react';
import type { HostDetail, Schemas } from '../../api/types';
import type { Column } from '../../components/columns';
import { Meter, Status } from '../../components/indicators';
import { ListCard } from '../../components/ListCard';
import {
  celsius,
  count,
  diskSpace,
  mebibytes,
  percent,
  rate,
  rpm,
  usedOf,
  whole,
  type Format,
} from '../../text/format';

function named(name: string | undefined, ...details: (string | null | undefined)[]): ReactNode {
  return (
    <>
      <b>{name}</b>
      <small>{details.filter(Boolean).join(' · ')}</small>
    </>
  );
}

/** "Degraded", unless the array's own state is worse. */
export function degradedState(state = ''): string {
  return /inactive|broken|failed|faulted|unavail|suspended/i.test(state) ? state : 'Degraded';
}

/** Each only if some drive reports it. */
function wearColumns(wear: Schemas['DriveWear'][]): Column<{ device: string }>[] {
  const column = (
    title: string,
    field: 'wear_pct' | 'reallocated_sectors',
    format: Format,
  ): Column<{ device: string }>[] => {
    const values = new Map(wear.map((drive) => [drive.device, drive[field]]));
    const isReported = wear.some((drive) => drive[field] != null);
    return isReported
      ? [{ title, kind: 'number', from: 'tablet', cell: ({ device }) => format(values.get(device)) }]
      : [];
  };
  return [...column('Wear', 'wear_pct', percent), ...column('Reallocated', 'reallocated_sectors', whole)];
}

/** A phone has no room for those columns, so they go below the drive's name. */
function wearOnPhones(wear: Schemas['DriveWear'] | undefined): ReactNode {
  const worn = wear?.wear_pct != null && `${percent(wear.wear_pct)} worn`;
  const sectors = wear?.reallocated_sectors != null && count(wear.reallocated_sectors, 'reallocated sector');
  return <small className="phone-only">{[worn, sectors].filter(Boolean).join(' · ')}</small>;
}

export function Hardware({ host: { report } }: { host: HostDetail }): ReactNode {
  if (!report) return null;
  return (
    <div className="masonry">
      <ListCard
        title="File systems"
        rows={report.disks}
        columns={[
          { title: 'Mount', cell: (disk) => named(disk.mount, disk.device, disk.fs_type) },
          {
            title: 'Space',
            kind: 'number',
            cell: (disk) => diskSpace(disk.used_bytes, disk.total_bytes, disk.used_pct),
          },
          { title: 'Used', width: '30%', cell: (disk) => <Meter value={disk.used_pct} /> },
        ]}
      />
      <ListCard
        title="Drives"
        rows={report.drives}
        columns={[
          { title: 'Drive', cell: (drive) => named(drive.name) },
          { title: 'Read', kind: 'number', width: '25%', cell: (drive) => rate(drive.read_bps) },
          { title: 'Written', kind: 'number', width: '25%', cell: (drive) => rate(drive.write_bps) },
        ]}
      />
      <ListCard
        title="Interfaces"
        rows={report.interfaces}
        columns={[
          { title: 'Interface', cell: (link) => named(link.name) },
          { title: 'Received', kind: 'number', width: '25%', cell: (link) => rate(link.rx_bps) },
          { title: 'Sent', kind: 'number', width: '25%', cell: (link) => rate(link.tx_bps) },
        ]}
      />
      <ListCard
        title="Sensors"
        rows={report.sensors}
        columns={[
          { title: 'Sensor', cell: (sensor) => named(sensor.name) },
          { title: 'Temperature', kind: 'number', cell: (sensor) => celsius(sensor.temp_c) },
        ]}
      />
      <ListCard
        title="Fans"
        rows={report.hardware?.fans}
        columns={[
          { title: 'Fan', cell: (fan) => named(fan.name) },
          { title: 'Speed', kind: 'number', cell: (fan) => rpm(fan.rpm) },
        ]}
      />
      <ListCard
        title="Batteries"
        rows={report.hardware?.batteries}
        columns={[
          { title: 'Battery', cell: (battery) => named(battery.name) },
          {
            title: 'State',
            cell: ({ discharging }) =>
              discharging != null && (
                <Status tone={discharging ? 'warn' : 'good'}>{discharging ? 'Discharging' : 'Plugged in'}</Status>
              ),
          },
          { title: 'Charge', kind: 'number', cell: (battery) => percent(battery.charge_pct) },
        ]}
      />
      <ListCard
        title="GPUs"
        rows={report.gpus}
        columns={[
          { title: 'GPU', cell: (gpu) => named(gpu.name) },
          { title: 'Use', width: '25%', cell: (gpu) => <Meter value={gpu.util_pct} /> },
          { title: 'Memory', kind: 'number', cell: (gpu) => usedOf(gpu.mem_used_mb, gpu.mem_total_mb, mebibytes) },
          { title: 'Temperature', kind: 'number', from: 'tablet', cell: (gpu) => celsius(gpu.temp_c) },
        ]}
      />
      <ListCard
        title="Drive health"
        rows={report.smart}
        columns={[
          {
            title: 'Drive',
            cell: (drive) => (
              <>
                {named(drive.device, drive.model)}
                {wearOnPhones(report.hardware?.drive_wear?.find(({ device }) => device === drive.device))}
              </>
            ),
          },
          {
            title: 'SMART',
            cell: ({ passed }) =>
              passed == null ? (
                <Status tone="neutral">Unknown</Status>
              ) : (
                <Status tone={passed ? 'good' : 'bad'}>{passed ? 'Passed' : 'Failing'}</Status>
              ),
          },
          ...wearColumns(report.hardware?.drive_wear ?? []),
          { title: 'Temperature', kind: 'number', cell: (drive) => celsius(drive.temp_c) },
        ]}
      />
      <ListCard
        title="RAID arrays"
        rows={report.raid}
        columns={[
          { title: 'Array', cell: (array) => named(array.device, array.level) },
          {
            title: 'State',
            cell: ({ degraded, state }) => (
              <Status tone={degraded ? 'bad' : 'good'}>{degraded ? degradedState(state) : state}</Status>
            ),
          },
          { title: 'Progress', kind: 'number', cell: (array) => percent(array.rebuild_pct) },
        ]}
      />
      <ListCard
        title="Top processes"
        description="100% is one core."
        rows={report.processes}
        columns={[
          { title: 'Process', cell: (process) => named(process.name, `PID ${process.pid}`, process.user) },
          { title: 'CPU', kind: 'number', cell: (process) => percent(process.cpu_pct) },
          { title: 'Memory', kind: 'number', cell: (process) => mebibytes(process.rss_mb) },
        ]}
      />
    </div>
  );
}
