# shellcheck shell=bash
# Sourced after prepare.sh by the scripts that build for other systems. They compile each target's standard library.

cache=$(realpath -m "$FLEETWARD_TOOLS/cross")
toolchain=$cache/rust/usr

dependencies_of() {
  apt-cache depends "$@" | sed -n 's/^ *Depends: \([a-z]\)/\1/p' | sort -u
}

# Unpacked, not installed, so that it cannot take the place of the machine's own Rust.
fetch_toolchain() {
  [[ -d $toolchain ]] && return
  refresh_package_lists
  local parts libraries
  parts=(rustc-web cargo-web rust-web-src libstd-rust-web-dev)
  parts+=("$(dependencies_of libstd-rust-web-dev | grep '^libstd-rust-web-[0-9]')")
  mapfile -t libraries < <(dependencies_of "${parts[@]}" | grep '^lib' | grep -v rust)
  need_packages "${libraries[@]}"
  rm -rf "$cache/partial"
  mkdir -p "$cache/partial/debs"
  (cd "$cache/partial/debs" && apt-get download -qq -o APT::Sandbox::User=root "${parts[@]}")
  find "$cache/partial/debs" -name '*.deb' -exec dpkg -x {} "$cache/partial" ';' -delete
  mv "$cache/partial" "$cache/rust"
}

# with_debian_rust COMMAND...: runs it with that toolchain, which has the standard library's source.
with_debian_rust() {
  fetch_toolchain
  LD_LIBRARY_PATH=$toolchain/lib:$toolchain/lib/$(uname -m)-linux-gnu PATH=$toolchain/bin:$PATH \
    RUSTC=$toolchain/bin/rustc CARGO=$toolchain/bin/cargo "$@"
}
