# shellcheck shell=bash
# What .ci/run and .ci/full share.

# Lets one clone use what another compiled.
export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1
# shellcheck disable=SC2034 # the scripts that read this file use it
strict=(--enable-werror CC='ccache gcc')

announce() {
    printf '\n== %s (at %d s)\n' "$1" "$SECONDS"
}

# make_in FOLDER ARGUMENT...
make_in() {
    make -s -j"$(nproc)" -C "$@"
}
