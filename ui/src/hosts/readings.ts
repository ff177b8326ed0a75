/** The readings that the live feed has for every host. */
import type { HostRow } from '../api/types';
import { celsius, decimal, percent, rate, type Format } from '../text/format';

export type ReadingName = keyof HostRow['readings'];

interface ReadingInfo {
  title: string;
  format: Format;
  /** The values at which the heat map changes colour. They are fixed, so that an idle fleet looks idle. */
  steps: number[];
}

const USAGE = { format: percent, steps: [25, 50, 75, 90] };
const LOAD = { format: decimal, steps: [1, 2, 8, 32] };
const RATE = { format: rate, steps: [1e5, 1e6, 1e7, 1e8] };

export const READINGS: Record<ReadingName, ReadingInfo> = {
  cpu_pct: { title: 'CPU', ...USAGE },
  ram_pct: { title: 'Memory', ...USAGE },
  disk_pct: { title: 'Disk', ...USAGE },
  swap_pct: { title: 'Swap', ...USAGE },
  temp_c: { title: 'Temperature', format: celsius, steps: [40, 55, 70, 85] },
  load1: { title: 'Load', ...LOAD },
  load5: { title: 'Load (5 min)', ...LOAD },
  load15: { title: 'Load (15 min)', ...LOAD },
  net_rx_bps: { title: 'Received', ...RATE },
  net_tx_bps: { title: 'Sent', ...RATE },
  disk_r_bps: { title: 'Disk read', ...RATE },
  disk_w_bps: { title: 'Disk written', ...RATE },
};

export const READING_NAMES = Object.keys(READINGS) as ReadingName[];
