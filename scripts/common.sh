# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# Set-up and build, shared by the scripts beside this file. All output goes to standard error.

set -euo pipefail

ROOT=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
VENV=$ROOT/.venv
BUILD=$ROOT/build/dev

# What each group needs: Debian packages, and pinned Python packages.
declare -A APT=(
    [run]="g++ cmake ninja-build gnuradio pybind11-dev libeigen3-dev libfftw3-dev
           python3-dev python3-numpy python3-scipy python3-yaml python3-matplotlib
           gir1.2-gtk-3.0 librsvg2-common adwaita-icon-theme python3-gi-cairo"
    [test]="python3-pip python3-pytest doctest-dev xvfb xauth xdotool imagemagick tshark"
    [convex]="python3-pip"
    [dask]="python3-pip"
    [wheel]="git python3-pip python3-venv"
    [deb]="dpkg-dev file"
    [clang]="clang"
    [oldest]="g++-11"
    [arm64]="g++-11-aarch64-linux-gnu qemu-user"
    [arm32]="g++-arm-linux-gnueabihf qemu-user"
    [windows]="g++-mingw-w64-x86-64-posix"
    [volk]="libvolk2-dev"
    [guest]="debootstrap rsync python3-pip"
    [lint_python]="python3-pip"
    [lint_cpp]="clang-format clang-tidy"
)
declare -A PIP=(
    [test]="sigmf==1.14.0"
    [convex]="cvxpy==1.6.0 scs==3.4.0"
    [dask]="distributed==2026.11.0"
    [lint_python]="ruff==0.14.0 mypy==1.18.2"
)

say() { printf '%s\n' "$*" >&2; }

die() {
    say "error: $*"
    exit 1
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        say "$output"
        return 1
    }
}

# holds FILE TEXT: whether a stamp file records that this very step was done.
holds() { [[ -f $1 && $(<"$1") == "$2" ]]; }

install_system_packages() {
    if ! command -v apt-get >/dev/null; then
        say "Without apt-get nothing is installed for you. If a step fails, install your"
        say "system's equivalents of these Debian packages: $*"
        return
    fi
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}\n' "$package" 2>/dev/null) =~ (^|$'\n')installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    local remedy="as root, run: apt-get update && apt-get install ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "packages are missing and there is no sudo; $remedy"
        as_root=(sudo)
    fi
    say "Installing ${missing[*]}"
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
    # One unreachable repository fails the update, though the packages may be in another.
    "${apt[@]}" update || say "warning: apt-get update failed; trying with the lists at hand"
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" ||
        die "could not install the missing packages; $remedy"
}

# launcher NAME MODULE: a command that runs a module with the environment's interpreter.
launcher() {
    # shellcheck disable=SC2016
    printf '#!/bin/sh\nexec "$(dirname "$0")/python" -m %s "$@"\n' "$2" >"$VENV/bin/$1"
    chmod +x "$VENV/bin/$1"
}

make_venv() {
    local python
    rm -rf "$VENV"
    python=$(sh "$ROOT/cmake/find_python.sh") ||
        die "no python3 on the path imports gnuradio; install GNU Radio 3.10"
    "$python" -m venv --system-site-packages --without-pip "$VENV"
    launcher coexist gnuradio.coexist
    launcher pytest pytest
    touch "$VENV/complete"
}

install_python_packages() {
    say "Installing $* in .venv"
    # GNU Radio is compiled against the system's NumPy, which pip must therefore not replace.
    "$VENV/bin/python" -c 'import numpy, scipy
print(f"numpy=={numpy.__version__}\nscipy=={scipy.__version__}")' >"$VENV/constraints.txt"
    "$VENV/bin/python" -m pip install --quiet --disable-pip-version-check \
        --constraint "$VENV/constraints.txt" "$@"
}

set_up() {
    local group=$1 system python
    read -rd '' -a system <<<"${APT[$group]:-}" || true
    read -rd '' -a python <<<"${PIP[$group]:-}" || true
    local stamp=$VENV/$group.stamp wanted="${system[*]} ${python[*]}"
    if [[ -x $VENV/bin/python ]] && holds "$stamp" "$wanted"; then return; fi

    install_system_packages "${system[@]}"
    [[ -x $VENV/bin/python && -f $VENV/complete ]] || make_venv
    if ((${#python[@]})) && ! install_python_packages "${python[@]}"; then
        [[ $group == convex ]] || die "could not install ${python[*]}"
        say "warning: going on without the optional extra '$group'"
        return
    fi
    echo "$wanted" >"$stamp"
}

# build TARGET. CMAKE_ARGS holds extra options, such as -DCOEXIST_NATIVE=ON.
build() {
    local extra stamp=$BUILD/options.stamp options="-DCOEXIST_TESTS=ON ${CMAKE_ARGS:-}"
    local wanted="$ROOT $options"
    read -ra extra <<<"$options"
    if ! holds "$stamp" "$wanted"; then
        say "Building gr-coexist in $BUILD"
        rm -rf "$stamp" "$BUILD/CMakeCache.txt" "$BUILD/site"
        quietly cmake -S "$ROOT" -B "$BUILD" -G Ninja -DPython_EXECUTABLE="$VENV/bin/python" \
            "${extra[@]}"
        echo "$wanted" >"$stamp"
    fi
    local output
    output=$(cmake --build "$BUILD" --target "$1" 2>&1) || die "the build failed:"$'\n'"$output"
    if [[ $output == *warning:* ]]; then say "$output"; fi
}

# prepare STEP...: takes each step, a build or the set-up of a group, one caller at a time.
prepare() {
    local step
    mkdir -p "$BUILD"
    {
        flock 9
        for step; do
            case $step in
                build) build all ;;
                build_tests) build core_tests ;;
                *) set_up "$step" ;;
            esac
        done
    } 9>"$BUILD/lock" >&2 </dev/null
}

activate() {
    export VIRTUAL_ENV=$VENV
    export PATH=$VENV/bin:$PATH
    # The root holds the package of random scenes.
    export PYTHONPATH=$BUILD/site:$ROOT${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$ROOT/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
    # Keeps bytecode out of the source folders.
    export PYTHONPYCACHEPREFIX=$BUILD/pycache
    # The cache lies in the build folder, and without it every process compiles NumPy again.
    unset PYTHONDONTWRITEBYTECODE

    local prefix
    for prefix in /usr /usr/local; do
        if compgen -G "$prefix/share/gnuradio/grc/blocks/coexist_*" >/dev/null; then
            say "warning: Companion prefers the blocks installed under $prefix to this checkout's"
        fi
    done
}
