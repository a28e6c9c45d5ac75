#!/bin/sh
# Builds the C core for 64-bit ARM, runs its tests under qemu-user, and compares its pixels with this machine's.
# For Debian on x86-64. ARM's Python and its packages are unpacked under build/aarch64, and not installed.
set -eu
root=$(pwd)
work=$root/build/aarch64
system=$work/system

if [ ! -e "$work/ready" ]; then
    mkdir -p "$work/apt/lists/partial" "$work/apt/archives/partial" "$system"
    : >"$work/apt/status"
    arm_apt() {
        apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::State="$work/apt" \
            -o Dir::State::status="$work/apt/status" -o Dir::Cache="$work/apt" -o APT::Sandbox::User="$(id -un)" "$@"
    }
    arm_apt update
    arm_apt install -y --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg-deb -x "$package" "$system"; done
    [ -e "$system/lib" ] || ln -s usr/lib "$system/lib"

    version=$(readlink "$system/usr/bin/python3" | sed 's/python//')
    dependencies=$(sed -n '/^dependencies/,/^]/p' pyproject.toml | grep -o '"[^";]*' | tr -d '", ')
    # shellcheck disable=SC2086
    .venv/bin/pip install -q --no-compile --upgrade --target "$work/packages" --only-binary :all: \
        --python-version "$version" --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        $dependencies pytest scikit-image
    touch "$work/ready"
fi

rm -rf "$work/tree" && mkdir "$work/tree"
cp -R scalespace_cli tests pyproject.toml setup.py README.md "$work/tree"
cd "$work/tree"
rm -f scalespace_cli/native/*.so
headers="-I$system/usr/include/$(readlink "$system/usr/bin/python3") -idirafter $system/usr/include"
CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" CFLAGS="$headers -Wall -Wextra -Werror" \
    "$root/.venv/bin/python" setup.py -q build_ext --inplace

arm_python() { PYTHONPATH=".:$work/packages" qemu-aarch64 -cpu cortex-a72 -L "$system" "$system/usr/bin/python3" "$@"; }
arm_python -c "import scalespace_cli.native._core"
arm_python tests/native/digests.py >aarch64.txt
(cd "$root" && .venv/bin/python tests/native/digests.py) >native.txt
diff native.txt aarch64.txt
echo "All $(wc -l <native.txt) results have the same pixels on aarch64 and on $(uname -m)."

# The NumPy twins are the same code everywhere, and emulation is slow. It also cannot start other programs.
arm_python -m pytest -q -p no:cacheprovider -o faulthandler_timeout=0 -k "not numpy and not memory and not build" "$@"
