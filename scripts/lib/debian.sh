# Sourced by the other scripts. It sets `root`, `python` and `cache`, and defines their shared steps.
# shellcheck shell=bash
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# QGIS is built against the system's Python, which may not be the first on PATH.
python=${QGIS_PYTHON:-/usr/bin/python3}
cache=${XDG_CACHE_HOME:-$HOME/.cache}/facility-networks
# Some builds of PROJ would otherwise download grids, and results would depend on the network.
export PROJ_NETWORK=OFF
# The tests start many Pythons. With this set, each would parse the plugin again, and on Wine all of
# numpy, scipy and numba too.
unset PYTHONDONTWRITEBYTECODE
runtime=(qgis python3-qgis qgis-providers python3-gdal python3-numba python3-scipy python3-shapely
    python3-pyproj fonts-dejavu-core)
test_tools=(xvfb xauth git parallel ca-certificates postgresql postgresql-postgis postgresql-postgis-scripts)
on_every_core=(--numprocesses auto --maxprocesses 4 --dist worksteal)

# Installs whichever of these Debian packages are missing.
need() {
    if ! command -v apt-get >/dev/null; then
        "$python" -c 'import qgis.core, osgeo, numba, scipy, shapely, pyproj' 2>/dev/null && return
        echo "Install QGIS 3.22 or later, with numba, scipy, shapely and pyproj in its Python," >&2
        echo "and set QGIS_PYTHON to that interpreter. On Debian the packages are: $*" >&2
        exit 1
    fi
    local package absent=() as_root=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || absent+=("$package")
    done
    [ ${#absent[@]} -eq 0 ] && return
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    echo "Installing ${absent[*]}"
    # Scripts that run side by side take turns, since apt gives up when it is in use.
    local apt=(flock --close "${BASH_SOURCE[0]}" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get)
    "${apt[@]}" update -qq || true # one unreachable source must not stop the install
    "${apt[@]}" install -y -qq --no-install-recommends "${absent[@]}" >/dev/null
}

# Sets `venv` to an environment that has a file's requirements. Further arguments go to venv.
environment() {
    local requirements=$1 key
    shift
    key=$({ cat "$requirements"; "$python" --version; } | cksum | cut -d' ' -f1)
    venv=$cache/venv-$key
    [ -e "$venv/complete" ] && return
    "$python" -m venv --clear "$@" "$venv"
    "$venv/bin/python" -m pip install --quiet --requirement "$requirements"
    touch "$venv/complete"
}

# For when every core is in use: OpenBLAS's idle threads spin, and slow the others.
one_blas_thread() { export OPENBLAS_NUM_THREADS=1; }

# Runs pytest in `venv`. With no arguments, it compiles the kernels and runs all tests, on every core.
run_tests() {
    if [ $# -eq 0 ]; then
        one_blas_thread
        "$venv/bin/python" scripts/warm_up.py
        set -- "${on_every_core[@]}"
    fi
    QT_QPA_PLATFORM=offscreen "$venv/bin/python" -m pytest -c tests/pytest.ini "$@"
}
