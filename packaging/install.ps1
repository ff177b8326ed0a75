# Installs, upgrades or removes the Fleetward agent on Windows. The token comes from $env:FLEETWARD_TOKEN.
# Run it again with no token to upgrade: the host keeps its token and settings.
# It runs inside the user's own session, so it throws and never exits.
param(
    [string]$Hub,
    [string]$TokenFile,
    [string]$Name,
    [string]$UpdateKey,
    [switch]$Uninstall,
    [string]$Pin
)

$ErrorActionPreference = 'Stop'
# Drawing it slows Windows PowerShell's downloads to a crawl.
$ProgressPreference = 'SilentlyContinue'

$token = $env:FLEETWARD_TOKEN
$env:FLEETWARD_TOKEN = $null

$service = 'fleetward-agent'
$account = "NT SERVICE\$service"
$programFolder = Join-Path $env:ProgramW6432 $service
$program = Join-Path $programFolder "$service.exe"
$settings = Join-Path $env:ProgramData $service
$config = Join-Path $settings 'agent.yaml'
$state = Join-Path $settings 'state'
# By id, because their names depend on the language.
$system = 'S-1-5-18'
$administrators = 'S-1-5-32-544'
$identity = [Security.Principal.WindowsIdentity]::GetCurrent()

function Invoke-Program([string]$Path, [string[]]$Arguments) {
    $output = & $Path @Arguments
    if ($LASTEXITCODE -ne 0) { throw "$Path failed: $output" }
}

function Stop-Agent {
    if (Get-Service $service -ErrorAction SilentlyContinue) { Stop-Service $service }
    # A program cannot be replaced until its last process has ended.
    Get-Process "$service*" -ErrorAction SilentlyContinue |
        Where-Object { $_.Path -eq $program -or $_.Path -like "$state\*" } |
        Wait-Process -Timeout 30
}

function Get-Setting([string[]]$Lines, [string]$Key) {
    foreach ($line in $Lines) {
        if ($line -match "^${Key}:\s*(.*?)(\s+#.*)?\s*$") { return $Matches[1].Trim('"', "'") }
    }
}

# The lines that set the key, with those that go on from them, or with -Others all the rest.
function Select-SettingLines([string[]]$Lines, [string]$Key, [switch]$Others) {
    $inside = $false
    foreach ($line in $Lines) {
        if ($line -match '^[^\s#-]') { $inside = $line -match "^${Key}:" }
        if ($line -and ($inside -and $line -notmatch '^\s*#') -ne [bool]$Others) { $line }
    }
}

function Set-Setting([string[]]$Lines, [string]$Key, [string]$Value) {
    if (-not $Value) { return $Lines }
    if ($Value -match "['\x00-\x1f]") { throw "$Key must not hold a quote or a control character" }
    @(Select-SettingLines $Lines $Key -Others) + "${Key}: '$Value'"
}

# The lines of the file that a setting names. A relative path starts at the folder of the settings.
function Get-SettingFile([string[]]$Lines, [string]$Key) {
    $path = Get-Setting $Lines $Key
    if ($path) { Get-Content -LiteralPath ([IO.Path]::Combine($settings, $path)) -Encoding UTF8 }
}

# The entries of `headers`: those on its own line, with commas between them, and those below it.
function Get-HeaderEntries([string[]]$Lines) {
    $inside = $false
    foreach ($line in $Lines) {
        if ($line -match '^[^\s#-]') {
            $inside = $line -match '^headers:'
            if ($inside) { "$(Get-Setting @($line) 'headers')".Trim('{}[]'.ToCharArray()).Split(',') }
        } elseif ($inside) {
            $line -replace '^\s*-\s', '' -replace '\s#.*', ''
        }
    }
}

# The download takes the agent's own way to the hub. Gives options of Invoke-WebRequest.
function Get-Route([string[]]$Lines) {
    $edges = " `t`"'".ToCharArray()
    $route = @{ Headers = @{} }
    foreach ($entry in @(Get-HeaderEntries $Lines) + @(Get-SettingFile $Lines 'headers_file')) {
        if ($entry -match '^\s*([^\s#:=][^:=]*)[:=](.*)$') { $route.Headers[$Matches[1].Trim($edges)] = $Matches[2].Trim($edges) }
    }
    $proxy = "$(Get-Setting $Lines 'proxy')$(Get-SettingFile $Lines 'proxy_file')".Trim($edges)
    if ($proxy -and $proxy -notin 'none', 'off', 'false', 'no', '0') {
        $uri = [Uri]$(if ($proxy -match '://') { $proxy } else { "http://$proxy" })
        $route.Proxy = "$($uri.Scheme)://$($uri.Authority)"
        if ($uri.UserInfo -match '^([^:]+):(.+)$') {
            $password = ConvertTo-SecureString ([Uri]::UnescapeDataString($Matches[2])) -AsPlainText -Force
            $route.ProxyCredential = New-Object Management.Automation.PSCredential ([Uri]::UnescapeDataString($Matches[1])), $password
        }
    }
    $route
}

function Get-Pins([string]$Text) {
    @([regex]::Matches($Text, '[A-Za-z0-9+/]{43}=') | ForEach-Object { "sha256//$($_.Value)" })
}

# Besides a pin that was given now, there is the one in the settings, or those that the agent has learnt since.
function Select-Pins([string[]]$Lines, [string]$From, [hashtable]$Route) {
    $setting = "$(Select-SettingLines $Lines 'hub_pin')"
    if (-not $setting) { return }
    $pins = @(Get-Pins $setting)
    if (-not $pins) { throw 'the pin must be sha256// and 44 characters of base64; copy it again' }
    if ($From -notmatch '^https://') { throw "a pin needs the hub's https:// address" }
    $file = Join-Path $state 'hub-pins.json'
    $learnt = if (-not $Pin -and (Test-Path $file)) { Get-Content $file -Raw | ConvertFrom-Json }
    if (-not $learnt -or $pins[0] -cnotin $learnt.configured) { return $pins }
    if (-not $learnt.accepts_ca) { return $learnt.pins }
    # The hub may have a certificate by now, which it shows to all but the agent.
    try { Invoke-WebRequest "$From/healthz" -UseBasicParsing -MaximumRedirection 0 @Route | Out-Null } catch { $learnt.pins }
}

# curl checks the hub's key in place of an issuer and a name. Headers and proxies hold secrets, so they are no arguments.
function Save-PinnedDownload([string]$Url, [string]$Path, [hashtable]$Route, [string[]]$Pins) {
    $options = @($Route.Headers.GetEnumerator() | ForEach-Object { , ('header', "$($_.Key): $($_.Value)") })
    if ($Route.Proxy) { $options += , ('proxy', $Route.Proxy) }
    if ($Route.ProxyCredential) {
        $options += , ('proxy-user', "$($Route.ProxyCredential.UserName):$($Route.ProxyCredential.GetNetworkCredential().Password)")
    }
    # The first line may get a byte-order mark.
    $lines = @('') + @($options | ForEach-Object { '{0} = "{1}"' -f $_[0], ($_[1] -replace '["\\]', '\$&') })
    $status = $lines | curl.exe -gsS --connect-timeout 20 -K '-' --insecure --pinnedpubkey ($Pins -join ';') -o $Path -w '%{http_code}' $Url
    if ($LASTEXITCODE -eq 90) { throw "the server at $Url does not have the pinned key, so it may not be your hub. If the hub has retired that key or has a certificate now, use a new command from Add host" }
    if ($LASTEXITCODE -ne 0) { throw "cannot reach $Url" }
    if ($status -eq '200') { return }
    if ("$(Get-Content $Path -Raw)" -match '"detail":\s*"([^"]*)"') { throw $Matches[1] }
    throw "$Url answered $status"
}

function Save-Download([string]$Url, [string]$Path, [hashtable]$Route, [string[]]$Pins) {
    if ($Pins) { return Save-PinnedDownload $Url $Path $Route $Pins }
    try {
        Invoke-WebRequest $Url -OutFile $Path -UseBasicParsing -MaximumRedirection 0 @Route
    } catch {
        if ("$($_.ErrorDetails)" -match '"detail":\s*"([^"]*)"') { throw $Matches[1] }
        throw
    }
}

# Every user may make a folder in ProgramData, and would then control what is put in it.
function Initialize-SettingsFolder {
    if (-not (Test-Path $settings)) {
        $access = New-Object Security.AccessControl.DirectorySecurity
        $access.SetSecurityDescriptorSddlForm('O:BAD:P(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)')
        $folder = [IO.DirectoryInfo]$settings
        if ($PSVersionTable.PSEdition -eq 'Core') {
            [IO.FileSystemAclExtensions]::Create($folder, $access)
        } else {
            $folder.Create($access)
        }
    }
    $access = Get-Acl $settings
    $owner = $access.GetOwner([Security.Principal.SecurityIdentifier]).Value
    if ($owner -notin $system, $administrators, $identity.User.Value -or -not $access.AreAccessRulesProtected) {
        throw "other users can access $settings; delete it and try again"
    }
}

function Install-Program([string]$From, [hashtable]$Route, [string[]]$Pins) {
    $processor = if ('ARM64' -in $env:PROCESSOR_ARCHITECTURE, $env:PROCESSOR_ARCHITEW6432) { 'aarch64' } else { 'x86_64' }
    $url = "$From/download/agent/windows-$processor"
    $trial = Join-Path $programFolder 'trial.exe'
    New-Item $programFolder -ItemType Directory -Force | Out-Null
    try {
        Save-Download "$url/sha256" $trial $Route $Pins
        $checksum = (Get-Content $trial -Raw).Split(' ')[0]
        Save-Download $url $trial $Route $Pins
        if ((Get-FileHash $trial -Algorithm SHA256).Hash -ne $checksum) { throw 'the download does not match its checksum' }
        Invoke-Program $trial 'version'
        if ($Pins -and "$(& $trial help)" -notmatch 'HUB_PIN') { throw 'the agent that the hub serves cannot pin a key; give the hub a newer build' }
        Stop-Agent
        Move-Item $trial $program -Force
    } finally {
        Remove-Item $trial -ErrorAction SilentlyContinue
    }
}

# It runs under an account of its own, which may read its settings and write its state.
function Install-Service {
    if (-not (Get-Service $service -ErrorAction SilentlyContinue)) {
        $command = "`"$program`" service --config `"$config`""
        New-Service -Name $service -BinaryPathName $command -DisplayName 'Fleetward agent' -StartupType Automatic | Out-Null
    }
    Invoke-Program sc.exe 'config', $service, 'obj=', $account
    Invoke-Program sc.exe 'failure', $service, 'reset=', '86400', 'actions=', 'restart/10000'
    Invoke-Program sc.exe 'failureflag', $service, '1'
    New-Item $state -ItemType Directory -Force | Out-Null
    Invoke-Program icacls.exe $settings, '/grant', "${account}:(OI)(CI)RX"
    Invoke-Program icacls.exe $state, '/grant', "${account}:(OI)(CI)F"
}

if (-not ([Security.Principal.WindowsPrincipal]$identity).IsInRole([Security.Principal.WindowsBuiltInRole]::Administrator)) {
    throw 'run this in a PowerShell that was started as an administrator'
}

if ($Uninstall) {
    Stop-Agent
    if (Get-Service $service -ErrorAction SilentlyContinue) { Invoke-Program sc.exe 'delete', $service }
    $programFolder, $settings | Where-Object { Test-Path $_ } | Remove-Item -Recurse -Force
    'Removed the agent. Its token works until you delete or revoke the host on the hub.'
    return
}

Initialize-SettingsFolder
$lines = @(if (Test-Path $config) { Get-Content $config -Encoding UTF8 })
if ($TokenFile) { $token = Get-Content $TokenFile -Raw }
if ($token -like '<*>') { throw "$token is a placeholder; put a real token in its place" }
if ($token) {
    $lines = Set-Setting @($lines | Where-Object { $_ -notmatch '^token:' }) 'token_file' 'token'
} elseif (-not (Get-Setting $lines 'token(?:_file)?') -and -not (Test-Path "$state\identity.json")) {
    throw 'no token: set $env:FLEETWARD_TOKEN to the one that the hub shows under Add host'
}
$address = $Hub, (Get-Setting $lines 'hub_url'), '@HUB_URL@' | Where-Object { $_ } | Select-Object -First 1
if ("$address" -notmatch '^https?://.') { throw "-Hub must be the hub's address, such as https://hub.example.com" }
$address = $address.TrimEnd('/')
# A pin belongs to one address.
if ($address -ne "$(Get-Setting $lines 'hub_url')".TrimEnd('/')) { $lines = @(Select-SettingLines $lines 'hub_pin' -Others) }
$lines = Set-Setting $lines 'hub_url' $address
$lines = Set-Setting $lines 'hub_pin' $Pin
$lines = Set-Setting $lines 'name' $Name
$lines = Set-Setting $lines 'update_key' $UpdateKey
if (-not (Get-Setting $lines 'harden')) { $lines = Set-Setting $lines 'harden' 'true' }

$route = Get-Route $lines
Install-Program $address $route @(Select-Pins $lines $address $route)
[IO.File]::WriteAllLines($config, [string[]]$lines)
if ($token) { [IO.File]::WriteAllText((Join-Path $settings 'token'), $token) }
# The agent prefers an update that it has downloaded. Without them, installing is also the way back.
if (Test-Path "$state\updates") { Remove-Item "$state\updates" -Recurse -Force }
Install-Service
Start-Service $service

& $program doctor --config $config
if ($LASTEXITCODE -ne 0) { throw 'the agent is installed, but cannot report: see above' }
"Installed and started $(& $program version). Its log is in $state."
# What follows the script is for when its download fails.
return
