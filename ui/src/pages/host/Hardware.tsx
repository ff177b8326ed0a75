/** The lists in a host's last report: disks, interfaces, sensors and the like. */
import type { ReactNode } from 'react';
import type { HostDetail } from '../../api/types';
import { Meter, Status } from '../../components/indicators';
import { ListCard } from '../../components/ListCard';
import { capitalized, celsius, diskSpace, mebibytes, percent, rate, usedOf } from '../../text/format';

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

export function Hardware({ host: { report } }: { host: HostDetail }): ReactNode {
  if (!report) return null;
  return (
    <div className="masonry">
      <ListCard
        title="Proxmox guests"
        rows={report.guests}
        columns={[
          {
            title: 'Guest',
            cell: ({ id, name, kind }) => named(name ?? `${id}`, `${kind === 'lxc' ? 'Container' : 'VM'} ${id}`),
          },
          {
            title: 'State',
            cell: ({ state = '' }) => (
              <Status tone={state === 'running' ? 'good' : 'neutral'}>{capitalized(state)}</Status>
            ),
          },
          { title: 'CPU', kind: 'number', cell: (guest) => percent(guest.cpu_pct) },
          {
            title: 'Memory',
            kind: 'number',
            from: 'tablet',
            cell: (guest) => usedOf(guest.mem_used_bytes, guest.mem_total_bytes),
          },
        ]}
      />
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
          { title: 'Drive', cell: (drive) => named(drive.device, drive.model) },
          {
            title: 'SMART',
            cell: ({ passed }) =>
              passed == null ? (
                <Status tone="neutral">Unknown</Status>
              ) : (
                <Status tone={passed ? 'good' : 'bad'}>{passed ? 'Passed' : 'Failing'}</Status>
              ),
          },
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
