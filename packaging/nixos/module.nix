# The Fleetward agent as a NixOS service. Its token never enters the Nix store.
{ config, lib, pkgs, ... }:
let
  cfg = config.services.fleetward-agent;
  format = pkgs.formats.json { };
  # Nix says armv7l where the hub says armv7.
  target = "linux-${lib.removeSuffix "l" pkgs.stdenv.hostPlatform.parsed.cpu.name}";
  download = pkgs.fetchurl {
    name = "fleetward-agent-${target}";
    url = "${cfg.hubUrl}/download/agent/${target}";
    curlOptsList = lib.optionals (cfg.hubPin != null) [ "--insecure" "--pinnedpubkey" cfg.hubPin ];
    sha256 = cfg.checksums.${target} or (throw "services.fleetward-agent.checksums has none for ${target}");
  };
  fromHub = pkgs.stdenv.mkDerivation {
    name = "fleetward-agent";
    dontUnpack = true;
    nativeBuildInputs = [ pkgs.autoPatchelfHook ];
    buildInputs = [ pkgs.stdenv.cc.cc.lib ];
    # Naming the download keeps it in the store: an upgraded hub serves another.
    installPhase = ''
      install -D -m 755 ${download} $out/bin/fleetward-agent
      echo ${download} > $out/download
    '';
  };
  pin = lib.optionalAttrs (cfg.hubPin != null) { hub_pin = cfg.hubPin; };
  docker = lib.optionalAttrs cfg.docker { privileged_containers = true; };
  settings = format.generate "fleetward-agent.json" (docker // cfg.settings // pin // { hub_url = cfg.hubUrl; });
  sandbox = {
    NoNewPrivileges = true;
    PrivateTmp = true;
    ProtectHome = "read-only";
    ProtectSystem = "strict";
    RestrictNamespaces = true;
    RestartSec = 10;
    SystemCallFilter = "@system-service";
  };
in
{
  options.services.fleetward-agent = {
    enable = lib.mkEnableOption "the Fleetward agent";
    hubUrl = lib.mkOption {
      type = lib.types.str;
      description = "The hub's address.";
    };
    hubPin = lib.mkOption {
      type = lib.types.nullOr lib.types.str;
      default = null;
      description = "The pin of the hub's own TLS key, as `fleetward tls show` prints it.";
    };
    tokenFile = lib.mkOption {
      # Not a path, which Nix would copy to where every user can read it.
      type = lib.types.strMatching "/.+";
      description = "A file that holds the token, such as one from agenix or sops-nix. Only root needs to read it.";
    };
    checksums = lib.mkOption {
      type = lib.types.attrsOf lib.types.str;
      default = { };
      description = "The SHA-256 of the hub's agent build, by target such as linux-x86_64.";
    };
    package = lib.mkOption {
      type = lib.types.package;
      default = fromHub;
      defaultText = lib.literalMD "the hub's download";
      description = "The agent.";
    };
    docker = lib.mkEnableOption "watching Docker's containers, through the privileged collector";
    settings = lib.mkOption {
      type = format.type;
      default = { };
      description = "Other keys of the agent's config file. Every user can read them.";
    };
  };

  config = lib.mkIf cfg.enable {
    assertions = [
      {
        assertion = !(lib.hasPrefix builtins.storeDir cfg.tokenFile) && !(cfg.settings ? token);
        message = "services.fleetward-agent: every user can read the Nix store, so keep the token out of it";
      }
    ];
    users.groups.fleetward-agent = { };
    users.users.fleetward-agent = {
      isSystemUser = true;
      group = "fleetward-agent";
    };
    systemd.services.fleetward-agent = {
      description = "Fleetward agent";
      wantedBy = [ "multi-user.target" ];
      wants = [ "fleetward-collector.service" ];
      after = [ "network.target" "fleetward-collector.service" ];
      environment.FLEETWARD_TOKEN_FILE = "%d/token";
      serviceConfig = sandbox // {
        ExecStart = "${cfg.package}/bin/fleetward-agent run --config ${settings}";
        LoadCredential = "token:${cfg.tokenFile}";
        User = "fleetward-agent";
        StateDirectory = "fleetward-agent";
        StateDirectoryMode = "0700";
        Restart = "always";
        CapabilityBoundingSet = "";
      };
    };
    # It exits at once if no setting needs it.
    systemd.services.fleetward-collector = {
      description = "Privileged collector for fleetward-agent";
      partOf = [ "fleetward-agent.service" ];
      path = lib.optional (cfg.settings.privileged_smart or false) pkgs.smartmontools;
      serviceConfig = sandbox // {
        ExecStart = "${cfg.package}/bin/fleetward-agent collector --config ${settings}";
        Group = "fleetward-agent";
        RuntimeDirectory = "fleetward-collector";
        RuntimeDirectoryMode = "0750";
        Restart = "on-failure";
        PrivateNetwork = true;
        RestrictAddressFamilies = "AF_UNIX";
        CapabilityBoundingSet = "CAP_SYS_RAWIO CAP_SYS_ADMIN CAP_DAC_OVERRIDE CAP_SETPCAP";
      };
    };
  };
}
