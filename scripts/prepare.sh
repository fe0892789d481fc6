#!/usr/bin/env bash
# Bring the system packages and the pinned .venv. Usage: prepare.sh run|bench|test
set -euo pipefail
cd "$(dirname "$0")/.."
purpose=$1

fail() {
    echo "$*" >&2
    exit 1
}

# Print the Debian names of what is absent.
missing_packages() {
    "$python" - "$purpose" <<'PYTHON'
import ctypes, importlib.util, os, shutil, sys, sysconfig

python = "python%d.%d" % sys.version_info[:2]
present = {
    "gcc": shutil.which("gcc"),  # DOLFINx compiles its forms at first use
    "libc6-dev": os.path.exists("/usr/include/stdlib.h"),
    python + "-dev": os.path.exists(sysconfig.get_path("include") + "/Python.h"),
    python + "-venv": importlib.util.find_spec("ensurepip"),
    "chromium": sys.argv[1] != "test" or shutil.which("chromium"),
}
for library, package in {  # the gmsh wheel links to these, even with no window
    "libGLU.so.1": "libglu1-mesa",
    "libGL.so.1": "libgl1",
    "libXcursor.so.1": "libxcursor1",
    "libXft.so.2": "libxft2",
    "libXinerama.so.1": "libxinerama1",
    "libgomp.so.1": "libgomp1",
}.items():
    try:
        ctypes.CDLL(library)
    except OSError:
        present[package] = False
print(*(package for package, found in present.items() if not found))
PYTHON
}

bring_system_packages() {
    local packages
    read -ra packages <<<"$(missing_packages)"
    ((${#packages[@]})) || return 0
    if ((EUID != 0)) || ! command -v apt-get >/dev/null; then
        fail "System packages are missing. On Debian or Ubuntu: sudo apt-get install ${packages[*]}"
    fi
    echo "Installing ${packages[*]}"
    apt-get update -qq || true # one unreachable source need not stop the others
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -o DPkg::Lock::Timeout=300 --no-install-recommends "${packages[@]}" >/dev/null
}

venv_is_sound() {
    [[ ! -e .venv/installing && $(PYTHON=.venv/bin/python bash scripts/find_python.sh 2>/dev/null) -ef $python ]] &&
        [[ -e .venv/bin/pip ]]
}

# The pins are complete, so nothing is resolved. Most modules are never imported, so none is compiled beforehand.
pip_install() {
    .venv/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --no-compile "$@"
}

bring_python_packages() {
    local pins=requirements/run.txt state
    [[ $purpose == run ]] || pins=requirements/test.txt
    local stamp=.venv/installed-${pins##*/}
    state=$(cat requirements/*.txt pyproject.toml - <<<"$PWD" | cksum)
    venv_is_sound || "$python" -m venv --clear .venv
    [[ ! -e $stamp || $(<"$stamp") != "$state" ]] || return 0

    echo "Installing $pins into .venv"
    # A killed pip can leave half a package. The mark then stays, and the next run starts afresh.
    trap 'exit 130' INT
    touch .venv/installing
    local status=0
    pip_install --only-binary :all: -r "$pins" && pip_install --no-build-isolation --editable . || status=$?
    ((status > 128)) || rm .venv/installing
    ((status == 0)) || fail "pip failed. The solver's wheel needs Linux x86-64 and glibc 2.34; see docs/installation.md."
    echo "$state" >"$stamp"
}

exec 9<Makefile && flock 9 # a second make waits, and does not take a running install for a killed one
python=$(bash scripts/find_python.sh)
bring_system_packages
bring_python_packages
