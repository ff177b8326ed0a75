#!/usr/bin/env bash
# Imports a made-up Lumen database beside a running hub. Prints the import's time and peak memory, and the longest
# that a report waited meanwhile. Needs sqlite3, curl and python3.
# Usage: bench/import.sh PROGRAM [ROWS]
set -euo pipefail
program=$(realpath "$1") rows=${2:-5000000} hosts=20
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$work"' EXIT
export FLEETWARD_DATA_DIR=$work/data

# Readings are random, so they pack worse than real ones. There is no index, so the import must sort.
sqlite3 "$work/lumen.db" >/dev/null <<SQL
.read $(dirname "$0")/../crates/fleetward/tests/fixtures/import/lumen.sql
INSERT INTO hosts SELECT 1 + value, 'host-' || value, lower(hex(randomblob(32))), datetime(), NULL
    FROM generate_series(1, $hosts);
INSERT INTO snapshots
    SELECT NULL, 'host-' || (1 + value % $hosts),
        strftime('%Y-%m-%dT%H:%M:%fZ', unixepoch() - ($rows - value) / $hosts * 4 - abs(random() % 20) / 1e3, 'unixepoch'),
        abs(random() % 1e6) / 1e4, 40 + abs(random() % 1e4) / 1e4, 0, 17.2, abs(random() % 400) / 100.0,
        abs(random() % 200) / 100.0, abs(random() % 100) / 100.0, abs(random() % 1e7) / 7, abs(random() % 1e7) / 7,
        0, abs(random() % 1e6) / 7, 40 + abs(random() % 20)
    FROM generate_series(1, $rows);
SQL

"$program" serve --listen 127.0.0.1:0 --no-local-agent >"$work/hub.log" &
until url=$(grep -so -m1 'http://127[0-9.:]*' "$work/hub.log"); do sleep 0.2; done
token=$("$program" host add bystander | grep -o 'fw_host_[0-9A-Za-z]*' | tail -1)
while sleep 0.2; do
  curl -s -o /dev/null -w '%{time_total} %{http_code}\n' -H "Authorization: Bearer $token" -d '{"cpu_pct":1}' "$url/api/ingest"
done >"$work/waits" &

python3 - "$program" import lumen "$work/lumen.db" <<'PYTHON'
import resource, subprocess, sys, time
began = time.monotonic()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"{time.monotonic() - began:.0f} s, {used.ru_utime + used.ru_stime:.0f} s of CPU, peak {used.ru_maxrss / 1024:.0f} MiB")
PYTHON
echo "longest wait of a report: $(sort -g "$work/waits" | tail -1 | cut -d' ' -f1) s; refused: $(grep -cv ' 204$' "$work/waits")"
du -sh "$work/lumen.db" "$work/data"
