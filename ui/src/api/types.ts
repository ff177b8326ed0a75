/** The hub's bodies, under the names that the UI uses. */
type N = number | null | undefined;
type S = string | null | undefined;
export type Labels = Record<string, string>;
export type Role = 'viewer' | 'operator' | 'owner';
export type Scope =
  | 'monitoring:read'
  | 'monitoring:write'
  | 'host-agent:report'
  | 'docker:report'
  | 'docker:manage'
  | 'host-agent:manage'
  | 'hosts:manage'
  | 'commands:run'
  | 'settings:read'
  | 'settings:write'
  | 'tokens:read'
  | 'tokens:create'
  | 'tokens:edit'
  | 'tokens:delete'
  | 'audit:read';
export interface Envelope<T> {
  data: T;
}
export interface Paged<T> {
  data: T[];
  pagination: { page: number; pageSize: number; total: number };
}
export interface Items<T> {
  items: T[];
  next_cursor?: S;
}
export interface User {
  id: string;
  username: string;
  displayName?: S;
  role: Role;
  status: string;
  selector?: Labels | null;
  lastLoginAt?: S;
}
export interface SessionInfo {
  user: User;
  csrfToken: string;
}
export interface Caller {
  permissions: string[];
}
export interface SetupStatus {
  admin_exists: boolean;
}
export interface HubInfo {
  version: string;
  public_url?: S;
  account: { id: string; name: string };
  manages_accounts: boolean;
}
export interface Account {
  id: string;
  name: string;
  created_at: string;
}
export type HostStatus = 'pending' | 'online' | 'offline' | 'disabled' | 'revoked';
export type HostAccess = 'host_token' | 'shared_token' | 'api_token' | 'local' | 'none';
export type Readings = Partial<
  Record<
    | 'cpu_pct'
    | 'ram_pct'
    | 'swap_pct'
    | 'disk_pct'
    | 'load1'
    | 'load5'
    | 'load15'
    | 'net_rx_bps'
    | 'net_tx_bps'
    | 'disk_r_bps'
    | 'disk_w_bps'
    | 'temp_c',
    N
  >
>;
export interface HostRow {
  id: number;
  name: string;
  labels: Labels;
  status: HostStatus;
  access: HostAccess;
  decommissioned: boolean;
  last_seen_at?: S;
  os?: S;
  uptime_seconds?: N;
  clock_skew_seconds?: N;
  readings: Readings;
  cpu_series: number[];
}
export interface FleetUpdate {
  cursor: string;
  now: string;
  full: boolean;
  ids?: number[] | null;
  hosts: HostRow[];
}
export interface Container {
  id: string;
  name: string;
  image: string;
  state: string;
  health?: S;
  cpu_pct?: N;
  mem_used_bytes?: N;
  net_rx_bps?: N;
  net_tx_bps?: N;
  restart_count?: N;
}
export interface Report {
  cpu_per_core?: number[] | null;
  disk_total_bytes?: N;
  disk_used_bytes?: N;
  system?: {
    os?: S;
    hostname?: S;
    primary_ip?: S;
    kernel?: S;
    arch?: S;
    cpu_model?: S;
    cpu_count?: N;
    agent_version?: S;
    virt_type?: S;
    uptime_seconds?: N;
  } | null;
  memory?: {
    total_bytes?: N;
    used_bytes?: N;
    cache_bytes?: N;
    zfs_arc_bytes?: N;
    swap_total_bytes?: N;
    swap_used_bytes?: N;
  } | null;
  disks?: { mount: string; device?: S; fs_type?: S; total_bytes?: N; used_bytes?: N; used_pct?: N }[] | null;
  drives?: { name: string; read_bps?: N; write_bps?: N }[] | null;
  interfaces?: { name: string; rx_bps?: N; tx_bps?: N }[] | null;
  sensors?: { name: string; temp_c?: N }[] | null;
  gpus?: { index: number; name: string; util_pct?: N; temp_c?: N; mem_used_mb?: N; mem_total_mb?: N }[] | null;
  containers?: Container[] | null;
  processes?: { pid: number; name: string; user?: S; cpu_pct?: N; rss_mb?: N }[] | null;
  failed_units?: string[] | null;
  smart?: { device: string; model?: S; passed?: boolean | null; temp_c?: N }[] | null;
  raid?: { device: string; level: string; state: string; degraded: boolean; rebuild_pct?: N }[] | null;
}
export interface HostDetail extends HostRow {
  created_at: string;
  report?: Report | null;
  token?: { prefix: string; created_at: string; last_used_at?: S; last_used_from?: S } | null;
  warnings: string[];
}
export interface HistorySeries {
  group: string;
  name: string;
  field: string;
  mean: (number | null)[];
  max: (number | null)[];
}
export interface History {
  step_seconds: number;
  ts: number[];
  series: HistorySeries[];
}
export interface CreatedHost {
  host: { id: number; name: string };
  token: string;
}
export interface AgentSetup {
  id: string;
  title: string;
  file_name?: S;
  content: string;
  note: string;
}
export interface ApiToken {
  id: string;
  name: string;
  prefix: string;
  suffix: string;
  createdAt: string;
  lastUsedAt?: S;
  lastUsedFrom?: S;
  scopes: string[];
  expiresAt?: S;
  selector?: Labels | null;
  allowedCidrs?: string[] | null;
}
export interface PopoutToken {
  id: string;
  user_id?: S;
  token_prefix: string;
  label?: S;
  permissions: string[];
  selector?: Labels | null;
  created_at: string;
  last_used_at?: S;
  last_used_from?: S;
}
export interface RegistrationToken {
  id: string;
  name?: S;
  status: string;
  prefix: string;
  maxUses?: N;
  uses: number;
  labels: Labels;
  hosts: { id: number; name: string }[];
  expiresAt?: S;
  createdAt: string;
}
export interface AuditEvent {
  id: string;
  actorType: string;
  actorName?: S;
  action: string;
  targetType?: S;
  targetId?: S;
  targetName?: S;
  result: string;
  message?: S;
  ipAddress?: S;
  count: number;
  createdAt: string;
}
export interface SessionRecord {
  id: string;
  username: string;
  current: boolean;
  created_at: string;
  last_used_at?: S;
  last_used_from?: S;
  user_agent?: S;
}
export interface SharedToken {
  configured: boolean;
  mode: 'open' | 'known_hosts' | 'off';
  hostCount: number;
}
