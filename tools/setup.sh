# Brings a checkout at $root from a bare Debian to a finished build. Sourced by the launcher.
# Everything here speaks on standard error, which leaves standard output to the command.
# shellcheck shell=bash

build=${THPOFDMA_BUILD:-$root/build}

say() { echo "gr-thpofdma: $*" >&2; }

fail() {
    say "$@"
    exit 2
}

# Installs the missing Debian packages of tools/packages/$1.txt.
ensure_packages() {
    local wanted missing sudo=()
    mapfile -t wanted < <(grep -v -e '^#' -e '^$' "$root/tools/packages/$1.txt")
    if ! command -v dpkg-query >/dev/null; then
        say "this is not Debian, so install the equivalents of: ${wanted[*]}"
        return
    fi
    mapfile -t missing < <(printf '%s\n' "${wanted[@]}" | grep -vxFf <(
        dpkg-query -W -f='${db:Status-Status} ${Package}\n' "${wanted[@]}" 2>/dev/null |
            sed -n 's/^installed //p'
    ))
    ((${#missing[@]})) || return 0

    local remedy="as root, run: apt-get install ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || fail "packages are missing; $remedy"
        sudo=(sudo)
    fi
    say "installing ${missing[*]}"
    "${sudo[@]}" apt-get -q update >&2 || say "could not refresh the package lists"
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -y -o DPkg::Lock::Timeout=300 \
        install --no-install-recommends "${missing[@]}" >&2 || fail "could not install; $remedy"
}

# Installs tools/pypi/$1.txt under the build folder. Each list is complete, and is installed
# without dependencies, so that nothing can shadow the NumPy that GNU Radio was built with.
ensure_pypi() {
    local list=$root/tools/pypi/$1.txt target=$build/pypi/$1
    cmp -s "$list" "$target/installed.txt" && return
    say "installing tools/pypi/$1.txt into $target"
    rm -rf "$target"
    if ! PIP_ROOT_USER_ACTION=ignore "$python" -m pip install --quiet --no-deps \
        --target "$target" -r "$list" >&2; then
        say "pip could not install tools/pypi/$1.txt"
        return 2
    fi
    cp "$list" "$target/installed.txt"
}

# The first python3 on PATH is often not the one that has GNU Radio.
find_python() {
    local candidate
    for candidate in ${THPOFDMA_PYTHON:-/usr/bin/python3 $(type -ap python3)}; do
        if "$candidate" -c 'from gnuradio import gr' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    fail "no Python here can import GNU Radio 3.10; install it, or set THPOFDMA_PYTHON"
}

# Folders count too, so that adding or removing a file is seen.
build_is_current() {
    [[ -f $build/built && $(<"$build/built") == "$root" ]] || return 1
    [[ -z $(
        cd "$root"
        find CMakeLists.txt cmake include lib python/thpofdma/bindings tools/packages \
            -newer "$build/built" -print -quit 2>/dev/null
        find python/thpofdma /usr/bin/gnuradio-config-info -maxdepth 0 \
            -cnewer "$build/built" 2>/dev/null
    ) ]]
}

build_now() {
    local options=() cache=$build/CMakeCache.txt
    ensure_packages build
    find_python >"$build/interpreter"
    if [[ -f $cache ]] && ! grep -qxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$cache"; then
        options+=(--fresh) # the checkout has moved
    fi
    if command -v ccache >/dev/null; then
        options+=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache)
    fi
    say "building in $build"
    echo "$root" >"$build/building"
    # shellcheck disable=SC2086
    {
        cmake -S "$root" -B "$build" -G Ninja -DPYTHON_EXECUTABLE="$(<"$build/interpreter")" \
            "${options[@]}" ${THPOFDMA_CMAKE_ARGS:-} &&
            cmake --build "$build" --parallel "$(nproc)"
    } >"$build/build.log" 2>&1 || {
        tail -n 60 "$build/build.log" >&2
        fail "the build failed; the whole log is in $build/build.log"
    }
    mv "$build/building" "$build/built" # dated from the start, so edits meanwhile are seen
}

# Also sets $python.
ensure_built() {
    if ! build_is_current; then
        mkdir -p "$build" || fail "cannot make $build; set THPOFDMA_BUILD to a writable folder"
        (
            flock 9
            build_is_current || build_now
        ) 9>"$build/lock"
    fi
    python=$(<"$build/interpreter")
}
