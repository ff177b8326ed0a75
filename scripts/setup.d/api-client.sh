# shellcheck shell=bash
# For the test that generates a Python client from api/openapi.yaml and runs it against the hub.
need_packages python3-venv

install_client_generator() {
  local wanted='openapi-python-client==0.29.1' venv=$FLEETWARD_TOOLS/openapi-python-client
  [ "$(cat "$venv/installed" 2>/dev/null)" != "$wanted" ] || return 0
  python3 -m venv "$venv"
  "$venv/bin/pip" install -q "$wanted"
  ln -sf "$venv/bin/openapi-python-client" "$FLEETWARD_TOOLS/bin/"
  # The client needs the generator's own libraries. A symlink to this Python would lose them.
  printf '#!/usr/bin/env bash\nexec %q "$@"\n' "$venv/bin/python" >"$FLEETWARD_TOOLS/bin/api-client-python"
  chmod +x "$FLEETWARD_TOOLS/bin/api-client-python"
  echo "$wanted" >"$venv/installed"
}
install_client_generator
