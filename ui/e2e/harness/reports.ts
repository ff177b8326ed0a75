/** Reports for what the test machine does not have. */
import type { Schemas } from '../../src/api/types';

const GIB = 1024 ** 3;

/** One of everything that a report can hold. */
export const FULL_REPORT = {
  cpu_pct: 42,
  ram_pct: 78,
  swap_pct: 2,
  disk_pct: 93,
  load1: 1.5,
  load5: 1.2,
  load15: 0.9,
  net_rx_bps: 2_500_000,
  net_tx_bps: 340_000,
  disk_r_bps: 1_000,
  disk_w_bps: 90_000,
  temp_c: 55,
  cpu_per_core: [12, 95, 40, 21],
  system: { os: 'Debian 12', kernel: '6.1.0-28', arch: 'x86_64', cpu_count: 4, uptime_seconds: 900_000 },
  memory: { total_bytes: 32 * GIB, used_bytes: 25 * GIB, zfs_arc_bytes: 4 * GIB },
  disks: [
    { mount: '/', device: '/dev/sda2', fs_type: 'ext4', total_bytes: 100 * GIB, used_bytes: 93 * GIB, used_pct: 93 },
    { mount: '/tank', device: 'tank', fs_type: 'zfs', total_bytes: 4096 * GIB, used_bytes: 1024 * GIB, used_pct: 25 },
  ],
  drives: [{ name: 'nvme0n1', read_bps: 1_000, write_bps: 90_000 }],
  interfaces: [{ name: 'eno1', rx_bps: 2_500_000, tx_bps: 340_000 }],
  sensors: [{ name: 'Package id 0', temp_c: 55 }],
  gpus: [{ index: 0, name: 'RTX 4000', util_pct: 61, temp_c: 70, mem_used_mb: 2048, mem_total_mb: 8192 }],
  containers: [
    {
      id: 'c1',
      name: 'postgres',
      image: 'postgres:16',
      state: 'running',
      health: 'unhealthy',
      cpu_pct: 3,
      mem_used_bytes: GIB,
    },
  ],
  processes: [{ pid: 812, name: '<b>indexer</b>', user: 'root', cpu_pct: 130, rss_mb: 300 }],
  failed_units: ['backup.service'],
  smart: [{ device: '/dev/sdb', model: 'WD40EFRX', passed: false, temp_c: 41 }],
  raid: [{ device: 'md0', level: 'raid1', state: 'active', degraded: true, rebuild_pct: 37 }],
} satisfies Schemas['ReportInput'];

type Report = Schemas['ReportInput'];

const asItIs = (plain: string): string => plain;

/** A host that reports this seldom stays online throughout a test. */
export const HOURLY = { interval_seconds: 3_600 };

export const GUEST_MAC = 'bc:24:11:00:00:64';

/** The node `pve1`, with a guest that is backed up, one whose backup failed, and one without a backup job. */
export function proxmoxNode(text = asItIs): Schemas['ProxmoxNodeInput'] {
  const ended_at = new Date(Date.now() - 5.5 * 3_600_000).toISOString();
  const running = {
    state: 'running',
    cpu_count: 2,
    mem_used_bytes: GIB,
    mem_total_bytes: 4 * GIB,
    has_backup_job: true,
  };
  return {
    node: 'pve1',
    cluster: {
      id: 'a1b2c3',
      name: text('homelab'),
      quorate: true,
      nodes: [
        { name: 'pve1', online: true },
        { name: 'pve2', online: true },
        { name: text('pve3'), online: false },
      ],
    },
    guests: [
      {
        ...running,
        id: 100,
        kind: 'qemu',
        name: text('billing'),
        cpu_pct: 12,
        tags: [text('finance')],
        mac_addresses: [GUEST_MAC],
        extra_metrics: { guest_net_rx_bps: 4_000 },
      },
      { ...running, id: 101, kind: 'lxc', name: 'wiki', cpu_pct: 30 },
      { id: 102, kind: 'lxc', state: 'stopped', has_backup_job: false },
    ],
    backups: [
      { guest_id: 100, ended_at, last_success_at: ended_at },
      { guest_id: 101, ended_at, failed: true },
    ],
    storages: [
      { name: text('local-lvm'), kind: 'lvmthin', active: true, used_bytes: 200 * GIB, total_bytes: 800 * GIB },
      { name: 'offsite', kind: 'nfs', shared: true, active: false },
    ],
  };
}

/** Custom metrics, and the readings that only some hosts have. */
export function extraReadings(text = asItIs): Report {
  const now = new Date().toISOString();
  return {
    extra_metrics: {
      updates_pending: 14,
      updates_security: 3,
      reboot_required: 1,
      traffic_month_bytes: 200 * GIB,
      traffic_quota_bytes: 500 * GIB,
      traffic_quota_pct: 40,
      oom_kills: 2,
      cpu_iowait_pct: 1.5,
    },
    hardware: {
      fans: [{ name: text('CPU fan'), rpm: 1_250 }],
      batteries: [{ name: text('BAT0'), charge_pct: 81, discharging: true }],
      drive_wear: [{ device: text('/dev/sdb'), wear_pct: 7, reallocated_sectors: 0 }],
    },
    custom: {
      series: [
        { name: 'mail_queue_length', labels: { queue: text('deferred') }, value: 1_234_567.125 },
        { name: 'mail_sent_total', is_counter: true, value: 900, rate: 0.25 },
      ],
      files: [
        { name: 'mail.prom', series_count: 2, modified_at: now },
        { name: text('apt.prom'), error: text('line 3: no value'), modified_at: now },
      ],
      plugins: [{ name: text('smtp-port'), state: 'critical', message: text('No route to relay'), checked_at: now }],
    },
  };
}
