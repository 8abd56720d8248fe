# shellcheck shell=bash
# Sourced by the scripts in tools/: system packages, Python environments, and RocksDB compiled once a machine.

SIMIDX_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
SIMIDX_CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/simidx

say() { printf '%s\n' "$*" >&2; }

# shellcheck source=rocksdb.sh
. "$SIMIDX_ROOT/tools/lib/rocksdb.sh"

as_root() {
  if [ "$(id -u)" -eq 0 ]; then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    say "This needs root, and there is no sudo. Ask an administrator to run: $*"
    return 1
  fi
}

apt_install() {
  say "Installing with apt-get: $*"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2
}

need_package() {
  command -v apt-get >/dev/null || { say "Install $1 (its name in Debian), then run this again."; return 1; }
  apt_install "$1"
}

# need_command COMMAND DEBIAN_PACKAGE
need_command() { command -v "$1" >/dev/null || need_package "$2"; }

has_libclang() {
  [ -n "${LIBCLANG_PATH:-}" ] && return 0
  local pattern
  for pattern in '/usr/lib/llvm-*/lib/libclang.so' '/usr/lib*/libclang.so' \
    '/Library/Developer/CommandLineTools/usr/lib/libclang.dylib'; do
    compgen -G "$pattern" >/dev/null && return 0
  done
  return 1
}

# RocksDB needs a C++20 compiler, and its Rust bindings need libclang.
install_build_packages() {
  local debian=() fedora=() arch=()
  command -v "${CXX:-c++}" >/dev/null || { debian+=(g++) fedora+=(gcc-c++) arch+=(gcc); }
  has_libclang || { debian+=(libclang-dev) fedora+=(clang-devel) arch+=(clang); }
  [ ${#debian[@]} -eq 0 ] && return 0
  if [ -n "${SIMIDX_NO_INSTALL:-}" ]; then
    say "Install ${debian[*]} (in Fedora: ${fedora[*]}; on macOS: xcode-select --install), then run this again."
    return 1
  elif command -v apt-get >/dev/null; then
    apt_install "${debian[@]}"
  elif command -v dnf >/dev/null; then
    say "Installing with dnf: ${fedora[*]}"
    as_root dnf install -y "${fedora[@]}" >&2
  elif command -v pacman >/dev/null; then
    say "Installing with pacman: ${arch[*]}"
    as_root pacman -S --needed --noconfirm "${arch[@]}" >&2
  else
    say "Install a C++20 compiler and libclang (on macOS: xcode-select --install), then run this again."
    return 1
  fi
}

# An archive can be reused by every build with the same RocksDB version, features, compiler and recipe.
rocksdb_cache_key() {
  local crate version compiler
  crate=$(cd "$SIMIDX_ROOT" && cargo tree --locked -q -p librocksdb-sys --depth 0 --format '{p} {f}')
  version=${crate#* v}
  compiler=$("${CXX:-c++}" --version | sed -n 1p; "${CXX:-c++}" -dumpmachine)
  [ "$(uname)" != Darwin ] || compiler+=$(cat "$SIMIDX_ROOT/.cargo/config.toml")
  printf '%s-%s\n' "${version%% *}" \
    "$(printf '%s\n' "$crate" "$compiler" "${CXXFLAGS:-}" "${RUSTFLAGS:-}" | cat - "$SIMIDX_ROOT/tools/lib/rocksdb.sh" |
      cksum | cut -d' ' -f1)"
}

# Afterwards, cargo links the kept archive in place of compiling RocksDB for each profile and target folder.
use_cached_rocksdb() {
  command -v cargo >/dev/null || { say "Install Rust first: https://rustup.rs"; return 1; }
  install_build_packages
  [ -n "${ROCKSDB_LIB_DIR:-}" ] && return 0
  local folder
  folder=$SIMIDX_CACHE/rocksdb-$(rocksdb_cache_key)
  [ -f "$folder/librocksdb.a" ] || compile_rocksdb "$folder"
  export ROCKSDB_LIB_DIR=$folder ROCKSDB_STATIC=1
}

# build_simidx [CARGO_OPTION...]
# Builds the command, and sets SIMIDX to its path.
build_simidx() {
  use_cached_rocksdb
  SIMIDX=$(cd "$SIMIDX_ROOT" && cargo build --locked --bin simidx --message-format json-render-diagnostics "$@" |
    sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
  [ -x "$SIMIDX" ] || { say "The build failed."; return 1; }
  export SIMIDX
}

# python_env NAME REQUIREMENTS_FILE
# Puts a virtual environment with those packages first on PATH. It is made once, and kept in the cache.
python_env() {
  local name=$1 requirements=$2 folder
  need_command python3 python3
  folder=$SIMIDX_CACHE/python-$name-$({ python3 -VV; cat "$requirements"; } | cksum | cut -d' ' -f1)
  # A virtual environment cannot be renamed into place, so a mark tells a whole one from an interrupted one.
  if [ ! -f "$folder/complete" ]; then
    python3 -c 'import ensurepip' 2>/dev/null || need_package python3-venv
    say "Installing the packages of $requirements in $folder"
    python3 -m venv --clear "$folder"
    "$folder/bin/pip" install --quiet --disable-pip-version-check --requirement "$requirements" >&2
    touch "$folder/complete"
  fi
  export VIRTUAL_ENV=$folder PATH=$folder/bin:$PATH
}

install_wheel() { pip install --quiet --disable-pip-version-check --force-reinstall --no-deps "$1" >&2; }

# install_python_package [MATURIN_OPTION...]
# Builds a wheel for this machine, and installs it in the environment that python_env chose, which must have maturin.
install_python_package() {
  local wheels
  use_cached_rocksdb
  wheels=$(mktemp -d)
  (cd "$SIMIDX_ROOT" && MATURIN_NO_MISSING_BUILD_BACKEND_WARNING=1 \
    maturin build --quiet --compatibility linux --compression-level 1 --out "$wheels" "$@" >&2)
  install_wheel "$wheels"/*.whl
  rm -r "$wheels"
}
