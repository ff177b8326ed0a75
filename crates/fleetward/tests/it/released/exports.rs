//! Every name that the crates exported in release 0.1.0, from its rustdoc output. This file must keep compiling.
//!
//! Never edit it to follow a rename: leave an alias in that crate's `deprecated.rs`. It checks names only.
//! `scripts/check-released-sources` checks signatures, as far as the release's own code used them.

#![allow(deprecated, unused_imports, dead_code)]

/// A generic method can be named only in a call. None of the calls is ever made.
fn any<T>() -> T {
    unreachable!()
}

macro_rules! fields {
    ($type:ty: $($field:tt),+) => {
        let _ = |value: &$type| { $(let _ = &value.$field;)+ };
    };
}

macro_rules! variants {
    ($type:ident: $($variant:ident $(($($tuple:tt)*))? $({$($named:tt)*})?),+) => {
        $(let _ = |value: &$type| matches!(value, $type::$variant $(($($tuple)*))? $({$($named)*})?);)+
    };
}

/// Methods and constants.
macro_rules! associated {
    ($type:ty: $($name:ident),+) => {
        let _ = || { $(let _ = <$type>::$name;)+ };
    };
}

const _: () = {
    use fleetward::{CONFIG_KEYS, VERSION};
};

const _: () = {
    use fleetward::cli::{Cli, main};
};

const _: () = {
    use fleetward::http::{
        GRAPHQL_FIELDS, Route, Site, Tls, TlsFiles, graphql_schema, listen, openapi, openapi_yaml, parse_origin,
        parse_public_url, parse_range, routes, serve,
    };
    fields!(Route: method, path, need, summary, section);
    fields!(Site: public_url, agent_builds, trusted_proxies, frame_origins, tls);
    associated!(Tls: load);
    fields!(TlsFiles: certificate, key);
};

const _: () = {
    use fleetward_access::{
        AccountId, AlertId, ChannelId, CommandId, CredentialId, CredentialKind, Denial, HostId, InvalidId,
        InvalidLabel, InvalidScopes, Labels, Need, Principal, ReleaseId, Rights, Role, RolloutId, Scope, Scopes,
        Selector, UnknownName, UserId, decide, named_enum,
    };
    fields!(AccountId: 0);
    associated!(AccountId: random);
    fields!(AlertId: 0);
    associated!(AlertId: random);
    fields!(ChannelId: 0);
    associated!(ChannelId: random);
    fields!(CommandId: 0);
    associated!(CommandId: random);
    fields!(CredentialId: 0);
    associated!(CredentialId: random);
    variants!(CredentialKind: Session, Api, Popout, Host, Registration, Shared);
    associated!(CredentialKind: ALL, as_str);
    variants!(Denial: MissingScope(_), WrongKind(_), UngrantableScope(_), BeyondSelector(_));
    fields!(HostId: 0);
    variants!(InvalidLabel: Key(_), Value(_), TooMany);
    variants!(InvalidScopes: Unknown(_), Empty, MixedWildcard);
    associated!(Labels: get, is_empty, iter, or);
    variants!(Need: Public, AnyCaller, Scope(_), Session(_), HostToken, HostOrSharedToken, Reporter);
    fields!(Principal: kind, role, rights);
    associated!(Principal: may_grant, may_reach);
    fields!(ReleaseId: 0);
    associated!(ReleaseId: random);
    fields!(Rights: scopes, selector, confined_to);
    associated!(Rights: narrow, new);
    variants!(Role: Viewer, Operator, Owner);
    associated!(Role: ALL, as_str, grantable_scopes, scopes);
    fields!(RolloutId: 0);
    associated!(RolloutId: random);
    variants!(Scope:
        AuditRead, CommandsRun, DockerManage, DockerReport, HostAgentManage, HostAgentReport, HostsManage,
        MonitoringRead, MonitoringWrite, SettingsRead, SettingsWrite, TokensCreate, TokensDelete, TokensEdit, TokensRead
    );
    associated!(Scope: ALL, as_str, is_for_reports, lowest_role);
    let _ = || Scopes::parse::<&str>(any());
    associated!(Scopes: FULL_ACCESS, NONE, contains, intersect, is_full_access, iter, names, union);
    fields!(Selector: 0);
    associated!(Selector: covers, intersect, matches, matches_all);
    fields!(UnknownName: given, known);
    fields!(UserId: 0);
    associated!(UserId: random);
};

const _: () = {
    use fleetward_access::macro_support::{schemars, serde};
};

const _: () = {
    use fleetward_agent::{CONFIG_KEYS, Collector, VERSION, hostname, own_target, parse_socket};
    associated!(Collector: collect, collect_at, new, problems);
};

const _: () = {
    use fleetward_agent::cli::main;
};

const _: () = {
    use fleetward_agent::collect::{Collector, Options, distinct_mounts, hostname};
    fields!(Options: host_root, container_sockets, top_processes, patience);
    associated!(Options: hostname);
};

const _: () = {
    use fleetward_agent::collect::summary::{
        Filesystem, Space, complete, headline_temperature, is_plausible_temperature, keep_busiest, set_disks,
    };
    fields!(Filesystem: mount, device, fs_type, is_local);
    fields!(Space: total_bytes, used_bytes, available_bytes);
};

const _: () = {
    use fleetward_agent::parts::{Client, Config, Credential, Spool, StateDir, distinct_mounts};
    associated!(Client: deliver, new, policy, probe, put_in_force, route, send);
    fields!(Config: file, sampling, network, token, harden, state, state_is_chosen, spool_bytes, actions, update_key);
    associated!(Config: allows_commands, load);
    associated!(Credential: answered, explain, follow_file, load, needs_state, put_in_force, source, token);
    associated!(Spool: append, bytes, is_empty, oldest, open, remove);
    let _ = || StateDir::save(any(), any(), any(), &());
    let _ = || StateDir::load::<()>(any(), any(), any());
    associated!(StateDir: append, at, check_writable, create, folder, lock, names, path, replace, replace_with_program);
};

const _: () = {
    use fleetward_config::{
        Entry, Key, Node, Secret, Settings, clean, decode, nearest, parse_duration, parse_flag, read_secret_file,
        read_text,
    };
    fields!(Entry: key, line, value);
    associated!(Key: name, or_variable, plain, secret);
    variants!(Node: Empty, Text(_), List(_), Map(_));
    associated!(Node: entries, known_entries, parse, text);
    fields!(Secret: value, source, file);
    let _ = || Settings::with_flags(any(), []);
    let _ = || Settings::structured::<()>(any(), any(), |_| any());
    let _ = || Settings::parsed::<()>(any(), any(), |_| any());
    let _ = || Settings::list::<()>(any(), any(), |_| any());
    associated!(Settings: duration, flag, from_sources, is_set, load, path, secret, text, warnings);
};

const _: () = {
    use fleetward_hub::{
        Access, AlarmKind, AlertAction, AlertView, ApiTokenEdit, Arrival, AuditExport, Caller, ChainFault, ChainReport,
        ChannelEdit, ChannelView, Chart, ChartRequest, Client, Clock, CommandOutput, ContainerAction, Counters,
        DeclaredService, Enrolment, Error, ErrorKind, Finding, FindingKind, FleetCursor, FleetUpdate, Health,
        HeardHealth, History, HistoryCluster, HistoryCounts, HistoryOptions, HostEdit, HostStatus, HostView, Hub,
        HubOptions, ImportSummary, IngestCounters, KnownCredential, KnownHost, MAX_PROGRAM_BYTES, MAX_SESSION_AGE,
        Minted, NIXFLEET_COMMANDS, NewApiToken, NewPopoutToken, NewRegistrationToken, NewSilence, NewUser, NixCheck,
        NixCommand, NixFleetLink, NixStatus, NixosState, OldHost, OldToken, OldUser, PackedHistory, Part,
        PopoutTokenEdit, Presented, PulseAlertConfig, PulseFacts, PulseReport, Reach, RegistrationStatus,
        RegistrationToken, Removal, Result, Retention, RolloutProgress, RuleEdit, SSO_TIME_LIMIT, ServiceStatus,
        ServiceView, Session, SettingsEdit, SharedTokenStatus, SignedRequest, Source, Speaker, SsoOptions, SsoOutcome,
        Tally, Unfit, UpdateKey, UserEdit, check_host_name, checksum, has_second_factor, import_history, is_target,
        mend_host_name, no_such_command, read_journal_file, readings_of, report_of,
    };
    variants!(Access: HostToken, SharedToken, ApiToken, Local, None);
    associated!(Access: ALL, as_str);
    variants!(AlarmKind: TokenWithoutKey, RetiredTokenUsed, Duplicated, DecommissionedReported, TokenLeaked);
    associated!(AlarmKind: ALL, as_str);
    variants!(AlertAction: Acknowledge, Unacknowledge, Clear);
    associated!(AlertAction: ALL, as_str);
    fields!(AlertView: alert, host_name, silenced);
    fields!(ApiTokenEdit: name, scopes, selector, allowed_ranges, expires_at);
    fields!(Arrival: product, hosts, former_hosts, users, api_tokens, registration_tokens, tokens_left_behind, notes);
    associated!(AuditExport: next_page);
    fields!(Caller: account_id, principal, client, credential, user, host);
    associated!(Caller: authorize, command_line, credential_id, kind, manages, sees, selector, user_id);
    variants!(ChainFault:
        Edited { first: _, last: _, .. }, Missing { first: _, last: _, .. }, HeadDamaged { after: _, .. }, OtherKey
    );
    fields!(ChainReport: entries, pruned_through, faults);
    fields!(ChannelEdit: kind, name, enabled, selector, min_level, url, secret, from, to, username, chat_id, hub_url);
    fields!(ChannelView: channel, waiting, fault);
    fields!(Chart: host, from, to, step_seconds, table);
    fields!(ChartRequest: from, to, step, wanted_points, with_parts);
    fields!(Client: address, user_agent);
    associated!(Clock: advance, now, set);
    fields!(CommandOutput: text, position);
    variants!(ContainerAction: Start, Stop, Restart);
    associated!(ContainerAction: ALL, as_str);
    fields!(Counters: uptime_seconds, interfaces, drives);
    fields!(Enrolment: base32_secret, username);
    fields!(Error: kind, code, message, detail);
    let _ = || Error::new(any(), any(), "");
    let _ = || Error::invalid("");
    let _ = || Error::unauthenticated("");
    let _ = || Error::forbidden("");
    let _ = || Error::not_found(any(), "");
    let _ = || Error::conflict(any(), "");
    let _ = || Error::too_large("");
    let _ = || Error::throttled(any(), "");
    let _ = || Error::unavailable("");
    let _ = || Error::caused_by(any(), "");
    associated!(Error: with_code, with_detail);
    variants!(ErrorKind:
        Invalid, Unauthenticated, Forbidden, MissingScope(_), NotFound, Conflict, TooLarge, TimedOut, Throttled {
        retry_after: _, .. }, Unavailable
    );
    fields!(Finding: kind, token, host, advice);
    variants!(FindingKind: FullAccess, SharedToken, OverScoped, Unused, Old);
    associated!(FindingKind: ALL, as_str);
    fields!(FleetCursor: at);
    associated!(FleetCursor: parse);
    fields!(FleetUpdate: cursor, full, ids, hosts);
    associated!(FleetUpdate: is_empty);
    fields!(Health: status, message, details);
    fields!(HeardHealth: at, status, message);
    associated!(HeardHealth: whole);
    associated!(History: append, maintain, query, set_retention, start, stop);
    associated!(HistoryCluster: new);
    fields!(HistoryCounts: added, already_here, older_than_retention, bad_time);
    fields!(HistoryOptions: flush_every, journal_file, cluster);
    fields!(HostEdit: name, labels, decommissioned);
    variants!(HostStatus: Pending, Online, Offline, Disabled, Revoked);
    associated!(HostStatus: ALL, as_str);
    fields!(HostView:
        host, status, access, token, last_seen_at, report, containers, docker_agent_takes_commands, nixos,
        clock_skew_seconds, warnings
    );
    associated!(HostView: container_actions, cpu_series);
    fields!(Hub: ingest_counters);
    let _ = || Hub::mark_docker_host(any(), any(), any(), |_| any());
    associated!(Hub:
        accept, account, accounts, acknowledge_docker_command, act_on_alerts, act_on_container, active_alerts,
        add_local_host, add_release, agent_policy, agent_profile, alarms_of, alert_history, alert_rules,
        allow_docker_reenroll, allow_reenroll, announce_next_token, answer_command, api_tokens, approve_hardening,
        audit_entries, authenticate, authenticate_signed, begin_packing, begin_second_factor, begin_sso, begin_stopping,
        blocked_hosts, cancel_command, change_own_password, channels, chart, check_alerts, check_fit_for_agent,
        clear_alert_history, command, command_output, commands, confirm_second_factor, create_account,
        create_alert_rule, create_api_token, create_channel, create_host, create_popout_token,
        create_registration_token, create_silence, create_user, csrf_token, delete_alert_rule, delete_channel,
        delete_host, delete_registration_token, delete_release, delete_silence, directory_changes, dismiss_alarms,
        dispatch_notices, edit_alert_rule, edit_api_token, edit_channel, edit_general_settings, edit_host,
        edit_popout_token, edit_user, end_session, ensure_current, ensure_first_owner, expire_commands,
        export_audit_log, finish_sso, finish_sso_with_code, first_account_id, fleet_update, forget_service,
        general_settings, harden, has_sso, has_users, heartbeat, host, host_id_named, hosts, hosts_made_by, import,
        ingest, installable_releases, introduce_agent, is_csrf_token_of, is_due_to_rotate, leads_alerts, link_nixfleet,
        local_speaker, log_in, log_out, maintain, managed_pulse_host, manages_accounts, must_add_second_factor,
        note_refusal, now, open, open_docker_command, own_pulse_host, parse_host_id, poll_commands, popout_tokens,
        prepare_action, pulse_alert_config, pulse_host, reach, recheck, reenroll_host, register, register_bound,
        registration_tokens, release, release_program, releases, remove_docker_host, remove_own_second_factor,
        removed_docker_hosts, renew_token, report_from_pulse, report_leak, report_services, require_second_factor,
        reset_password, reset_second_factor, retry_command, revoke_api_token, revoke_host, revoke_popout_token,
        revoke_registration_token, rights_changed, rollouts, rotate_host_token, run_action, run_nixfleet_command,
        security_findings, service, services, sessions, set_host_disabled, set_lock_copied_hosts, set_public_url,
        set_pulse_alert_config, set_shared_token_mode, set_up, setup_code, shared_token_status, silences, speak_for,
        start, start_rollout, status_of_part, stop, stop_rollout, stopping, test_channel, update_for, uptime, user,
        user_named, users, verify_audit_chain, wait_for_couriers, wait_for_running_hubs
    );
    fields!(HubOptions: clock, session_secret, secret_key, shared_token, sso, audit_anchor, audit_retention);
    fields!(ImportSummary: hosts, users, tokens, history, full_access_tokens, notes);
    fields!(IngestCounters: stored, dropped);
    fields!(KnownCredential: record);
    associated!(KnownCredential: is_live, last_use, scopes_used, session_expiry);
    fields!(KnownHost: record);
    associated!(KnownHost: pulse_facts);
    fields!(Minted<()>: token, record);
    fields!(NewApiToken: name, scopes, selector, allowed_ranges, expires_at);
    fields!(NewPopoutToken: permissions, label, selector, user_id);
    fields!(NewRegistrationToken: name, lifetime, max_uses, labels);
    fields!(NewSilence: host_id, selector, rule_id, starts_at, ends_at, duration_seconds, comment);
    fields!(NewUser: username, password, display_name, role, selector);
    associated!(NewUser: owner);
    fields!(NixCommand: name, description, disruptive);
    associated!(NixFleetLink<'_>:
        finished, has_unsaved_output, host, idle, left, print, rejected, report, save_output, sent, still_speaks,
        take_commands
    );
    fields!(NixosState: generation, nixpkgs_version, repo_url, update_status);
    fields!(OldHost: key, name, alias, labels, disabled, created_at, tokens);
    fields!(OldToken:
        digest, digest_is_sha3, name, prefix, suffix, revoked, spent, created_at, expires_at, last_used_at
    );
    fields!(OldUser: username, display_name, password_hash, role, disabled, created_at);
    associated!(PackedHistory<'_>: add, flush);
    variants!(Part: Metrics, Containers);
    associated!(Part: holder, scope);
    fields!(PopoutTokenEdit: permissions, label, selector, user_id);
    variants!(Presented: Header(_), Url(_), Cookie(_));
    associated!(PulseAlertConfig: activated);
    fields!(PulseFacts:
        agent_id, display_name, platform, os_name, os_version, runtime, runtime_version, tags, memory_free_bytes,
        interval_seconds, heard_at
    );
    fields!(PulseReport: part, hostname, report, counters, facts);
    fields!(Reach: principal, hosts);
    variants!(RegistrationStatus: Active, Used, Expired, Revoked);
    associated!(RegistrationStatus: ALL, as_str);
    fields!(RegistrationToken: credential, status, hosts);
    variants!(Removal: Removed, Stopping(_));
    fields!(Retention: raw, rollup);
    fields!(RolloutProgress: rollout, hosts, updated_hosts);
    fields!(RuleEdit:
        kind, name, enabled, level, selector, for_seconds, ignore, metric, threshold, clear, critical, within_days,
        restarts, window_seconds
    );
    variants!(ServiceStatus: Healthy, Unhealthy, Unknown, Stale, Offline);
    associated!(ServiceStatus: ALL, as_str);
    fields!(ServiceView: host, status, reported_at, health);
    associated!(ServiceView: action, name, service);
    fields!(Session: credential, user);
    fields!(SettingsEdit: agent_interval_seconds, offline_after_seconds, raw_retention_days, rollup_retention_days);
    fields!(SharedTokenStatus: configured, mode, host_count, last_use);
    fields!(SignedRequest<'_>: message, signature);
    variants!(Source: Ingest, PulseHost, PulseDocker, NixFleet);
    fields!(Speaker: host);
    fields!(SsoOptions: issuer, client_id, client_secret, redirect_url, scopes, role_claim, roles);
    variants!(SsoOutcome: LoggedIn(_), NeedsCode(_));
    fields!(Tally: added, already_here, left_behind);
    variants!(Unfit: NotLive, Lacks(_));
    associated!(UpdateKey: as_str, parse);
    fields!(UserEdit: display_name, role, selector, disabled, revoke_hosts);
};

const _: () = {
    use fleetward_series::{
        Chart, DecodeError, Extent, FIVE_MINUTES_MS, Frame, HOUR_MS, Known, Page, Point, Reading, Readings, Sample,
        Span, Summary, Table, Window, WriteRequest,
    };
    associated!(Chart: add_frame, add_stored, add_summary, add_value, finish, new);
    variants!(DecodeError: Damaged, Newer(_));
    fields!(Extent: at, sent);
    associated!(Frame:
        encode, encode_identities, encode_rollup, extent, into_blocks, points, push, read_block, read_block_times,
        read_record, reserve, samples, values
    );
    let _ = || Known::read(any(), [], |_| any());
    let _ = || Page::read(any(), any(), |_| any());
    associated!(Page: append, bytes, encode, encode_tightly, is_empty, push, push_record, records, samples);
    fields!(Point<'_>: series, source, at_ms, value);
    variants!(Reading:
        CpuPct, RamPct, SwapPct, DiskPct, Load1, Load5, Load15, NetRxBps, NetTxBps, DiskRBps, DiskWBps, TempC
    );
    associated!(Reading: ALL, name);
    fields!(Sample: source, sent_ms, at_ms, readings, parts);
    fields!(Span: first_ms, last_ms);
    associated!(Span: hull, overlap);
    fields!(Summary: min, mean, max);
    fields!(Table: bucket_ms, readings, parts);
    fields!(Window: from_ms, to_ms, step_ms);
    associated!(Window: span);
    associated!(WriteRequest: add, bytes, encode);
};

const _: () = {
    use fleetward_store::{
        Account, AccountSettings, Activation, Actor, ActorType, Addressing, AgentProfile, Alert, AlertChange,
        AlertEnding, AlertFilter, AlertLevel, AlertOverride, AlertPolicy, AlertRule, AuditEntry, AuditFilter,
        AuditHead, AuditResult, AuditStart, Binding, Block, BlockContent, Bulletin, ChainedEntry, Changed, Channel,
        ChannelFault, ChannelKind, Column, Command, CommandFilter, CommandKind, CommandStatus, Credential,
        CredentialUse, DangerLevel, Db, DockerMarks, EndReason, ForeignDatabase, ForeignSample, Grain, Grantor,
        HardeningRequest, HealthStatus, HistoryTable, Host, HostState, Imported, JournalRow, JournalRows, Json, Lead,
        Location, Lock, Metric, Notice, NoticeContent, OrderedJson, Outcome, Record, Release, ReleaseProgram, Reporter,
        Restoring, RetiredToken, Rollout, RuleKind, SealedQuery, SecondFactor, Service, ServiceAction, ServiceConfig,
        ServiceFacts, ShardLoad, ShardPage, SharedTokenMode, Silence, Snapshot, Store, StoreError, TableHead, Trigger,
        User, Value, on_both_databases,
    };
    fields!(Account: id, name, is_first, settings, created_at);
    fields!(AccountSettings:
        shared_token_mode, require_second_factor, lock_copied_hosts, rollouts, agent_interval_seconds,
        offline_after_seconds, raw_retention_days, rollup_retention_days
    );
    variants!(Activation: Active, PendingReview, Snoozed);
    associated!(Activation: ALL, as_str);
    fields!(Actor: kind, id, name);
    variants!(ActorType: User, Token, Agent, System);
    associated!(ActorType: ALL, as_str);
    fields!(Addressing: from, to, username, chat_id);
    fields!(AgentProfile: host_id, mode, runtime, services, docker_marks);
    fields!(Alert:
        id, account_id, public_id, kind, title, level, rule_id, metric, host_id, host_name, credential_id, subject,
        resource_id, message, value, threshold, started_at, acknowledged_at, acknowledged_by, announced_at,
        announced_to, ended_at, ending
    );
    variants!(AlertChange: Policy(_), Alert(_), Channel(_));
    variants!(AlertEnding: Recovered, Cleared, Withdrawn);
    associated!(AlertEnding: ALL, as_str);
    fields!(AlertFilter: started_from, started_to, active_after, level, resource_id, hosts, offset, limit);
    variants!(AlertLevel: Warning, Critical);
    associated!(AlertLevel: ALL, as_str);
    fields!(AlertOverride: disabled, disable_connectivity, cpu, memory, disk);
    fields!(AlertPolicy: account_id, rules, silences, overrides, enabled, activation);
    fields!(AlertRule:
        id, name, kind, enabled, level, selector, for_seconds, ignore, metric, threshold, clear, critical, within_days,
        restarts, window_seconds
    );
    fields!(AuditEntry:
        id, account_id, at, actor_type, actor_id, actor_name, action, target_type, target_id, target_name, host_id,
        result, message, address, user_agent, metadata, count, link, count_seal
    );
    associated!(AuditEntry: chained);
    fields!(AuditFilter: actor_type, result, action, target_type, target_id, from, to, before_id, hosts);
    fields!(AuditHead: only_row, last_id, link, seal, key_fingerprint);
    associated!(AuditHead: KEY);
    variants!(AuditResult: Success, Failure);
    associated!(AuditResult: ALL, as_str);
    fields!(AuditStart: only_row, last_dropped_id, last_dropped_at, link, seal);
    associated!(AuditStart: KEY);
    fields!(Binding: key, rotations, rotated_at, next, leaked);
    fields!(Block: id, host_id, extent, value_count, content);
    variants!(BlockContent:
        Fresh { written_ms: _, raw: _, .. }, Sealed { hourly: _, identities: _, five_minutes: _, raw: _, .. }
    );
    fields!(Bulletin: id, hub_id, posted_at, content);
    fields!(ChainedEntry: id, at, content, count, link, count_seal);
    variants!(Changed: Account(_), Alerts(_), User(_), Host(_), Credential(_), Profile(_), Command(_), Everything);
    fields!(Channel:
        id, account_id, kind, name, enabled, selector, min_level, shown_url, has_secret, sealed, addressing, hub_url,
        created_at, updated_at
    );
    fields!(ChannelFault: channel_id, since, message);
    variants!(ChannelKind: Webhook, Smtp, Ntfy, Slack, Discord, Telegram);
    associated!(ChannelKind: ALL, as_str);
    associated!(i64: NULL, into_value, from_value);
    fields!(Command:
        id, seq, account_id, host_id, host_name, kind, service_id, action, status, payload, held_secrets,
        sealed_payload, requested_by, requester, limit_seconds, created_at, started_at, completed_at, expires_at,
        error_code, error_message, outcome
    );
    associated!(Command: is_open, updated_at);
    fields!(CommandFilter: status, kind, except_kind, action, host_id, service_id, hosts);
    variants!(CommandKind:
        ActionPrepare, ActionExecute, ContainerStart, ContainerStop, ContainerRestart, NixFleet, PulseStop
    );
    associated!(CommandKind: ALL, as_str);
    variants!(CommandStatus: Pending, Running, Succeeded, Failed, Cancelled, Expired);
    associated!(CommandStatus: ALL, as_str);
    fields!(Credential:
        id, account_id, kind, digest, digest_is_sha3, prefix, suffix, name, scopes, selector, allowed_ranges, user_id,
        host_id, replaces, binding, max_uses, uses, created_by, maker, editor, created_at, updated_at, expires_at,
        ended_at, end_reason
    );
    fields!(CredentialUse: credential_id, at, address, scopes);
    variants!(DangerLevel: Low, Medium, High);
    associated!(DangerLevel: ALL, as_str);
    let _ = || Db::save::<Host>(any(), any());
    let _ = || Db::save_all::<Host>(any(), any());
    let _ = || Db::load::<Host>(any(), 0_i64);
    let _ = || Db::for_each::<Host>(any(), |_| any());
    let _ = || Db::delete::<Host>(any(), 0_i64);
    let _ = || Db::for_each_chained(any(), |_| any());
    associated!(Db:
        acknowledge_changes, active_alerts, add_blocks, add_login_attempt, add_pages, add_to_journal, alert_history,
        append_output, audit_entries, bulletins_of_others, chained_after, changes_after, clear_alert_history,
        clear_login_attempts, commands, commit, count_audit_entries, count_notices, delete_channel,
        delete_commands_ended_before, expire_blocks, forget_follower, forget_followers_behind, forget_nonces_before,
        hand_over_blocks, has_commands_ended_before, has_followers_behind, hosts_fresh_since, hosts_with_fresh_values,
        journal_since, last_audit_id, last_change, lend_identities, lock, login_attempts, move_audit_start,
        next_command_seq, open_commands, output_after, output_bytes, prune_alerts, prune_bulletins,
        prune_login_attempts, prune_notices, publish_change, read_fresh_blocks, read_journal, read_journal_after,
        read_journal_of_others, read_pages, read_sealed_blocks, recount_audit_entry, release, releases, retire_token,
        return_space, sealed_identities, sealed_span, shard_loads, spend_nonce, take_history_rows, waiting_notices
    );
    fields!(DockerMarks: display_name, hidden, pending_uninstall);
    variants!(EndReason: Revoked, Rotated, HostDeleted);
    associated!(EndReason: ALL, as_str);
    associated!(ForeignDatabase: count, damage, distinct, open_copy, open_untouched, rows, tables);
    let _ = ForeignDatabase::samples::<1>;
    fields!(ForeignSample<1>: host, time, readings);
    variants!(Grain: Raw, FiveMinutes, Hourly);
    variants!(Grantor: User(_), Credential(_));
    fields!(HardeningRequest: offer, asked_at, address);
    variants!(HealthStatus: Up, Degraded, Down, Unknown);
    associated!(HealthStatus: ALL, as_str);
    variants!(HistoryTable: Journal, Pages, Blocks);
    fields!(Host:
        id, account_id, name, alias, labels, reporter, shared_until, metrics_holder, containers_holder, registered_with,
        past_ids, hardening, disabled, decommissioned, may_reenroll, created_at, updated_at, deleted_at
    );
    associated!(Host: is_on_shared_token);
    fields!(HostState: host_id, last_seen_at, state);
    fields!(Imported: origin, id);
    fields!(JournalRow: id, writer, written_ms, data);
    variants!(JournalRows: By { writer: _, .. }, NotBy { writer: _, written_before_ms: _, .. });
    fields!(Json<()>: 0);
    associated!(Lead: is_held);
    variants!(Location: Sqlite(_), Postgres(_));
    variants!(Lock: Migration, Change, Login, Alerts, History);
    variants!(Metric:
        Cpu, Memory, Swap, Disk, Load1, Load5, Load15, NetworkIn, NetworkOut, DiskRead, DiskWrite, Temperature, Gpu,
        ContainerCpu, ContainerMemory
    );
    associated!(Metric: ALL, as_str);
    fields!(Notice: id, channel_id, queued_at, content);
    fields!(NoticeContent:
        alert_id, kind, title, level, host_id, host, subject, message, value, threshold, started_at, ended_at, ending
    );
    let _ = || OrderedJson::edit(any(), |_| any());
    associated!(OrderedJson: object_at);
    fields!(Outcome: success, message, data, error);
    associated!(Host: TABLE, COLUMNS, to_values, from_row);
    fields!(Release: id, account_id, version, target, sha256, size_bytes, signature, verified_with, created_at);
    fields!(ReleaseProgram: release_id, program);
    variants!(Reporter: HostToken, SharedToken, ApiToken, Local);
    associated!(Reporter: ALL, as_str);
    associated!(Restoring: add_row, begin, begin_table, commit);
    fields!(RetiredToken: digest, host_id, credential_id, retired_at);
    fields!(Rollout: id, version, selector, created_at);
    variants!(RuleKind:
        Threshold, HostOffline, Reboot, DiskFull, ContainerDown, ContainerUnhealthy, ContainerLooping, ServiceUnhealthy,
        UnitFailed, SmartFailing, RaidDegraded
    );
    associated!(RuleKind: ALL, as_str);
    fields!(SealedQuery: at, grain, identities, finest);
    fields!(SecondFactor: salt, confirmed, last_step, recovery_digests);
    fields!(Service: id, declared, health, created_at, updated_at);
    fields!(ServiceAction:
        name, label, description, danger_level, requires_confirmation, category, order, timeout_seconds, input_schema
    );
    fields!(ServiceConfig: key, label, r#type, source, editable, sensitive, value_preview, default_value, secret_ref);
    fields!(ServiceFacts: code, name, description, version, runtime, manifest, configs, actions);
    fields!(ShardLoad: shard, written_ms, weight);
    fields!(ShardPage: id, shard, written_ms, weight, data);
    variants!(SharedTokenMode: Open, KnownHosts, Off);
    associated!(SharedTokenMode: ALL, as_str);
    fields!(Silence: id, host_id, selector, rule_id, starts_at, ends_at, comment, created_by);
    fields!(Snapshot: migrations, tables);
    let _ = || Snapshot::read_rows(any(), any(), |_| any());
    associated!(Snapshot: take);
    associated!(Store:
        begin, begin_with_lock, close, count_for_test, is_postgres, open, open_to_read, read, run_for_test, snapshot,
        tables_for_test, try_to_lead, undo_later_migrations, write
    );
    variants!(StoreError: Database(_), Damaged(_), Newer(_), NotEmpty, UnknownTable(_), Output(_));
    fields!(TableHead: name, columns, last_id);
    fields!(Trigger: trigger, clear);
    fields!(User:
        id, account_id, username, display_name, password_hash, second_factor, sso_subject, role, selector, disabled,
        last_login_at, created_at, updated_at
    );
    variants!(Value: Int(_), Real(_), Text(_), Bytes(_));
};

const _: () = {
    use fleetward_store::testing::{Backend, TestDatabase};
    variants!(Backend: Sqlite, Postgres);
    fields!(TestDatabase: location, folder);
    associated!(TestDatabase: create, open);
};

const _: () = {
    use fleetward_wire::{
        HostKey, InvalidTimestamp, Policy, PublicKey, Report, Timestamp, Token, TokenDigest, TokenPrefix, Update,
    };
    associated!(HostKey: expose_secret, from_seed, generate, parse, public);
    fields!(Policy: collection_interval, host_id, update);
    associated!(PublicKey: fingerprint, hash, is_sound);
    fields!(Report:
        host, ts, sent_at, run, interval_seconds, cpu_pct, ram_pct, swap_pct, disk_pct, load1, load5, load15,
        net_rx_bps, net_tx_bps, disk_r_bps, disk_w_bps, temp_c, cpu_per_core, system, memory, disk_total_bytes,
        disk_used_bytes, disks, drives, interfaces, sensors, gpus, containers, processes, failed_units, smart, raid,
        container_actions
    );
    associated!(Timestamp: MAX, MIN, from_millis, millis, now, seconds, since, to_whole_seconds);
    associated!(Token: digest, display_prefix, expose_secret, has_valid_checksum, mint, prefix, random);
    fields!(TokenDigest: 0);
    associated!(TokenDigest: of);
    variants!(TokenPrefix: Host, Registration, Api, Popout, Session);
    associated!(TokenPrefix: ALL, as_str, of, token_len);
    fields!(Update: version, path, sha256, signature);
    associated!(Update: trusted_comment);
};

const _: () = {
    use fleetward_wire::binding::{
        HARDEN_PATH, Hardened, Hardening, HexDigest, NextToken, Offer, ROTATE_HEADER, ROTATE_PATH, SIGNATURE_STALE,
        TIME_HEADER, TOKEN_RETIRED, TOKEN_TAKEN, TOKEN_UNKNOWN, TOKENS_KEPT,
    };
    fields!(Hardened: host_id, bound);
    fields!(Hardening: host, binding);
    fields!(HexDigest: 0);
    fields!(NextToken: token_digest);
    fields!(Offer: token_digest, public_key);
};

const _: () = {
    use fleetward_wire::report::{
        Container, Disk, Drive, Gpu, Interface, Memory, Policy, Process, RaidArray, Report, Run, Sensor, SmartHealth,
        System, Update,
    };
    fields!(Container:
        id, name, image, state, health, cpu_pct, mem_pct, mem_used_bytes, mem_limit_bytes, net_rx_bps, net_tx_bps,
        restart_count, exit_code, started_at
    );
    fields!(Disk: mount, device, fs_type, total_bytes, used_bytes, used_pct);
    fields!(Drive: name, read_bps, write_bps);
    fields!(Gpu: index, name, util_pct, temp_c, mem_used_mb, mem_total_mb);
    fields!(Interface: name, rx_bps, tx_bps);
    fields!(Memory: total_bytes, used_bytes, cache_bytes, zfs_arc_bytes, swap_total_bytes, swap_used_bytes);
    fields!(Process: pid, name, user, cpu_pct, rss_mb);
    fields!(RaidArray: device, level, state, degraded, rebuild_pct);
    fields!(Run: id, request);
    fields!(Sensor: name, temp_c);
    fields!(SmartHealth: device, model, passed, temp_c);
    fields!(System:
        os, hostname, primary_ip, kernel, arch, cpu_model, cpu_count, agent_version, virt_type, uptime_seconds
    );
};

const _: () = {
    use fleetward_wire::signature::{
        Claims, DIGEST_HEADER, INPUT_HEADER, Message, SIGNATURE_HEADER, Signature, content_digest,
    };
    fields!(Claims<'_>: created, rotation, nonce);
    fields!(Message<'_>: method, target, token, content_digest);
    associated!(Message<'_>: needs_nonce, sign);
    associated!(Signature<'_>: claimed_key, created, nonce, parse, rotation, verifies);
};
