/** The topics under which long lists of metrics and rules are shown. */
import type { MetricDefinition } from '../api/metrics';
import type { Options } from '../components/fields';

export const TOPICS = [
  'Hosts',
  'Disks',
  'Network',
  'Hardware',
  'Containers and services',
  'Proxmox',
  'Custom metrics',
  'Checks',
] as const;

export type Topic = (typeof TOPICS)[number];

const BY_RESOURCE: Record<MetricDefinition['resource'], Topic> = {
  host: 'Hosts',
  filesystem: 'Disks',
  drive: 'Disks',
  smart_device: 'Disks',
  raid_array: 'Disks',
  drive_wear: 'Disks',
  interface: 'Network',
  sensor: 'Hardware',
  gpu: 'Hardware',
  fan: 'Hardware',
  battery: 'Hardware',
  container: 'Containers and services',
  service: 'Containers and services',
  guest: 'Proxmox',
  storage: 'Proxmox',
  textfile: 'Custom metrics',
  plugin: 'Custom metrics',
  custom: 'Custom metrics',
  check: 'Checks',
};

/** Metrics of the whole host that people look for elsewhere. */
const BY_NAME: Partial<Record<MetricDefinition['name'], Topic>> = {
  disk_r_bps: 'Disks',
  disk_w_bps: 'Disks',
  host_disk_pct: 'Disks',
  net_rx_bps: 'Network',
  net_tx_bps: 'Network',
  traffic_month_bytes: 'Network',
  traffic_quota_pct: 'Network',
  temp_c: 'Hardware',
  cluster_quorate: 'Proxmox',
};

export function topicOf({ name, resource }: MetricDefinition): Topic {
  return BY_NAME[name] ?? BY_RESOURCE[resource];
}

/** For a `SelectField`. A topic without options is left out. */
export function optionsByTopic(options: { value: string; text: string; topic: Topic }[]): [Topic, Options][] {
  return TOPICS.flatMap((topic): [Topic, Options][] => {
    const members = options.filter((option) => option.topic === topic);
    return members.length > 0 ? [[topic, members.map(({ value, text }) => [value, text])]] : [];
  });
}

export function metricOptions(table: MetricDefinition[]): [Topic, Options][] {
  return optionsByTopic(table.map((metric) => ({ value: metric.name, text: metric.label, topic: topicOf(metric) })));
}
