#!/usr/bin/env bash
# `make selftest-aarch64`: the Python runtime's --selftest, on Debian 12's arm64 Python under QEMU.
# The packages are only unpacked, with an apt state of their own: nothing is installed.
set -euo pipefail
folder=$PWD/build/aarch64-python
root=$folder/root

if [ ! -d "$root" ]; then
    mkdir -p "$folder"/{lists,cache/archives}/partial
    touch "$folder/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
         -o Dir::State="$folder" -o Dir::State::status="$folder/status" -o Dir::Cache="$folder/cache")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3.11 libpython3.11-dev python3-numpy
    for package in "$folder"/cache/archives/*.deb; do dpkg -x "$package" "$root.new"; done
    mv "$root.new" "$root"
fi

rm -rf "$folder/site" && mkdir "$folder/site"
cp -R fsw "$(.venv/bin/python -c 'import construct; print(construct.__path__[0])')" "$folder/site"
aarch64-linux-gnu-gcc -O3 -shared -fPIC -w "$@" -I"$root/usr/include/python3.11" -idirafter "$root/usr/include" \
    -o "$folder/site/fsw/core/_core.cpython-311-aarch64-linux-gnu.so"

libraries=$root/usr/lib/aarch64-linux-gnu
cd "$folder/site"
qemu-aarch64-static -L "$root" -E PYTHONHOME="$root/usr" -E LD_LIBRARY_PATH="$libraries/blas:$libraries/lapack" \
    "$root/usr/bin/python3.11" -m fsw --selftest
