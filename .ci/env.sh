# shellcheck shell=sh
# Sourced by the Makefile and by .ci/setup: finds cargo and parallel HDF5, and lets mpirun start anywhere.

if ! command -v cargo >/dev/null; then
    export PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
fi

# Open MPI refuses root, and more ranks than cores. Version 4 reads OMPI_MCA, version 5 PRTE_MCA.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
# Unit tests start MPI without mpirun, which otherwise needs ssh.
export OMPI_MCA_ess_singleton_isolated=1
# Containers usually forbid reading another process's memory.
export OMPI_MCA_btl_vader_single_copy_mechanism=none
if [ "$(nproc 2>/dev/null)" = 1 ]; then
    export OMPI_MCA_mpi_yield_when_idle=1
fi

has_parallel_headers() {
    grep -qs '^#define H5_HAVE_PARALLEL 1' "$1/H5pubconf.h" "$1/H5pubconf-64.h"
}

# Prints the folders that pkg-config gives for a package, one a line: -I for headers, -L for libraries.
pkg_config_folders() {
    PKG_CONFIG_ALLOW_SYSTEM_CFLAGS=1 pkg-config --cflags --libs "$2" 2>/dev/null | tr ' ' '\n' | sed -n "s/^$1//p"
}

# Whether the hdf5 crate will build: it takes HDF5_DIR if set, else pkg-config's `hdf5`.
has_parallel_hdf5() {
    if [ -n "${HDF5_DIR:-}" ]; then
        has_parallel_headers "$HDF5_DIR/include"
        return
    fi
    for folder in $(pkg_config_folders -I hdf5); do
        has_parallel_headers "$folder" && return
    done
    return 1
}

# Modules name their prefix in several ways, and Debian points `hdf5` at the serial library when it has both.
find_parallel_hdf5() {
    wrapper=$(command -v h5pcc) || wrapper=
    for prefix in "${HDF5_ROOT:-}" "${EBROOTHDF5:-}" "${wrapper%/bin/h5pcc}" $(pkg_config_folders -L hdf5-openmpi); do
        if [ -n "$prefix" ] && has_parallel_headers "$prefix/include"; then
            export HDF5_DIR="$prefix"
            return
        fi
    done
}

if [ -z "${HDF5_DIR:-}" ]; then
    # The crate takes an empty HDF5_DIR for a path.
    unset HDF5_DIR
    has_parallel_hdf5 || find_parallel_hdf5
fi
if [ -n "${HDF5_DIR:-}" ]; then
    export LD_LIBRARY_PATH="$HDF5_DIR/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
fi
