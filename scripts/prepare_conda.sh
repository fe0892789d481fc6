#!/usr/bin/env bash
# Build an environment in .conda for each file in conda/. DOLFINx's gets the package, with its lowest dependencies.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() {
    echo "$*" >&2
    exit 1
}

create() {
    local tool
    tool=$(command -v micromamba || command -v mamba || command -v conda) ||
        fail "This needs micromamba, mamba or conda on the path; see docs/installation.md."
    echo "Building .conda/$1"
    rm -rf ".conda/$1"
    "$tool" env create --yes --prefix "$PWD/.conda/$1" --file "conda/$1.yml" >".conda/$1.log" 2>&1 ||
        fail "$(tail -n 30 ".conda/$1.log")"
}

pip_install() {
    .conda/dolfinx/bin/python -m pip install --quiet --root-user-action ignore --no-deps --no-compile "$@"
}

# An environment's stamp is written last, so that an interrupted build starts afresh.
bring() {
    local stamp=.conda/$1/built state
    state=$(cat "conda/$1.yml" "${@:2}" - <<<"$PWD" | cksum)
    [[ ! -e $stamp || $(<"$stamp") != "$state" ]] || return 0
    create "$1"
    if [[ $1 == dolfinx ]]; then
        pip_install --only-binary :all: -r requirements/lowest.txt
        pip_install --no-build-isolation --editable .
    fi
    echo "$state" >"$stamp"
}

mkdir -p .conda
exec 9<conda && flock 9 # a second make waits
bring dolfinx requirements/lowest.txt pyproject.toml
bring code-aster

# MFront compiles with the system's g++.
if [[ ! -x /usr/bin/g++ ]]; then
    ((EUID == 0)) && command -v apt-get >/dev/null || fail "g++ is missing. On Debian or Ubuntu: sudo apt-get install g++"
    apt-get update -qq || true
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -o DPkg::Lock::Timeout=300 --no-install-recommends g++ >/dev/null
fi
