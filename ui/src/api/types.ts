/** Short names for the API's schemas. `npm run typecheck` generates the schema from api/openapi.yaml. */
import type { components } from './schema';

export type Schemas = components['schemas'];

/** One page of a list. */
export type Page<T> = Omit<Schemas['PageOfSession'], 'items'> & { items: T[] };

export type AgentSetups = Schemas['AgentSetups'];
export type Alert = Schemas['AlertRecord'];
export type AlertRule = Schemas['AlertRule'];
export type ApiToken = Schemas['ApiTokenRecord'];
export type AuditEvent = Schemas['AuditRecord'];
export type BlockedHost = Schemas['BlockedHost'];
export type Channel = Schemas['Channel'];
export type Check = Schemas['Check'];
export type CheckDetail = Schemas['CheckDetail'];
export type CheckPlace = Schemas['CheckPlace'];
export type CommandDetail = Schemas['CommandDetail'];
export type CommandRow = Schemas['CommandRow'];
export type ContainerRow = Schemas['ContainerRow'];
export type CreatedHost = Schemas['CreatedHostRecord'];
export type Credential = Schemas['Credential'];
export type CredentialDetails = Schemas['CredentialDetails'];
export type CurrentSession = Schemas['CurrentSession'];
export type CustomSeries = Schemas['CustomSeries'];
export type Decoy = Schemas['Decoy'];
export type Dependency = Schemas['Dependency'];
export type Finding = Schemas['Finding'];
export type FleetUpdate = Schemas['FleetUpdate'];
export type GeneralSettings = Schemas['GeneralSettings'];
export type GuestRow = Schemas['GuestRow'];
export type History = Schemas['History'];
export type HistorySeries = Schemas['Series'];
export type HostAccess = Schemas['Access'];
export type HostDetail = Schemas['HostDetail'];
export type HostRow = Schemas['HostRow'];
export type HostStatus = Schemas['HostStatus'];
export type HubInfo = Schemas['About'];
export type InstallableBuild = Schemas['InstallableBuild'];
export type Labels = Schemas['Labels'];
export type Passkey = Schemas['Passkey'];
export type PopoutToken = Schemas['PopoutToken'];
export type QuietHours = Schemas['QuietHours'];
export type RegistrationToken = Schemas['RegistrationTokenRecord'];
export type Release = Schemas['Release'];
export type Role = Schemas['Role'];
export type Rollout = Schemas['Rollout'];
export type Scope = Schemas['Scope'];
export type ServiceAction = Schemas['ActionRow'];
export type ServiceDetail = Schemas['ServiceDetail'];
export type ServiceRow = Schemas['ServiceRow'];
export type SessionRecord = Schemas['Session'];
export type Silence = Schemas['Silence'];
export type StatusNote = Schemas['StatusNote'];
export type StatusPage = Schemas['StatusPage'];
export type TrustRule = Schemas['TrustRule'];
export type Uptime = Schemas['Uptime'];
export type User = Schemas['UserRecord'];
