# Sourced after debian.sh, by the scripts that test on conda-forge's builds.
# shellcheck shell=bash

# Makes an environment in a folder. Further arguments go to micromamba.
conda_environment() {
    local folder=$1
    shift
    if ! command -v micromamba >/dev/null; then
        echo "Put micromamba on PATH: it fetches $* from conda-forge." >&2
        exit 1
    fi
    rm -rf "$folder"
    micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge "$@"
}

# Changes to a copy of the checkout in a folder, where its compiled kernels outlast the checkout.
# One script at a time has the copy; the lock is on descriptor 9.
enter_copy() {
    exec 9>"$1/lock"
    flock 9
    rsync --archive --delete --exclude={__pycache__,/.git,/dist,.*_cache} "$root/" "$1/checkout"
    ln -sfn "$root/../shared" "$1/shared"
    cd "$1/checkout"
}
