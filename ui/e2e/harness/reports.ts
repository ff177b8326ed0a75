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
