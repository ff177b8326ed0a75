# shellcheck shell=bash
# The import tests write the databases of other products with it.
need_packages sqlite3
