/** The hub's bodies, under the names that the UI uses. `npm run typecheck` makes the schema from api/openapi.yaml. */
import type { components } from './schema';

export type Schemas = components['schemas'];

/** An answer under `/api/admin`. */
export interface Envelope<T> {
  data: T;
}

/** A page of a list under `/api/admin`. */
export interface Paged<T> extends Envelope<T[]> {
  pagination: Schemas['Pagination'];
}

/** A page of a list under `/v1`. */
export type Items<T> = Omit<Schemas['PageOfSession'], 'items'> & { items: T[] };

export type Account = Schemas['Account'];
export type ActionForm = Schemas['ActionForm'];
export type AgentSetups = Schemas['AgentSetups'];
export type Alert = Schemas['Alert'];
export type AlertConfig = Schemas['PulseAlertConfig'];
export type AlertRule = Schemas['AlertRule'];
export type ApiToken = Schemas['ApiToken'];
export type AuditEvent = Schemas['AuditEvent'];
export type BlockedHost = Schemas['BlockedHost'];
export type Caller = Schemas['Me'];
export type Channel = Schemas['Channel'];
export type CommandDetail = Schemas['CommandDetail'];
export type CommandRow = Schemas['CommandRow'];
export type Container = Schemas['Container'];
export type ContainerRow = Schemas['ContainerRow'];
export type CreatedHost = Schemas['CreatedHost'];
export type Credential = Schemas['Credential'];
export type CredentialDetails = Schemas['CredentialDetails'];
export type Finding = Schemas['Finding'];
export type FleetUpdate = Schemas['FleetUpdate'];
export type GeneralSettings = Schemas['GeneralSettings'];
export type History = Schemas['History'];
export type HistorySeries = Schemas['Series'];
export type HostAccess = Schemas['Access'];
export type HostDetail = Schemas['HostDetail'];
export type HostRow = Schemas['HostRow'];
export type HostStatus = Schemas['HostStatus'];
export type HubInfo = Schemas['About'];
export type InstallableBuild = Schemas['InstallableBuild'];
export type InstallableBuilds = Schemas['InstallableBuilds'];
export type Labels = Schemas['Labels'];
export type PopoutToken = Schemas['PopoutToken'];
export type RegistrationToken = Schemas['RegistrationToken'];
export type Release = Schemas['Release'];
export type Report = Schemas['Report'];
export type Role = Schemas['Role'];
export type Rollout = Schemas['Rollout'];
export type Scope = Schemas['Scope'];
export type ServiceAction = Schemas['ActionRow'];
export type ServiceDetail = Schemas['ServiceDetail'];
export type ServiceRow = Schemas['ServiceRow'];
export type SessionInfo = Schemas['SessionInfo'];
export type SessionRecord = Schemas['Session'];
export type SetupStatus = Schemas['SetupStatus'];
export type SharedToken = Schemas['SharedToken'];
export type Silence = Schemas['Silence'];
export type User = Schemas['User'];
