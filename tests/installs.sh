#!/bin/sh
# Installs the committed tree in every way that people do, away from the checkout, and runs every command.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone -q "$root" "$work/clone"
cd "$work"
"$root/.venv/bin/python" -m build --outdir dist clone >build.log 2>&1 || { cat build.log; exit 1; }
"$root/.venv/bin/python" -m venv environment
PATH="$work/environment/bin:$PATH"
cp -R clone/images .

check() {
    wanted=$1
    shift
    pip uninstall -q -y scalespace-cli 2>/dev/null
    (cd "${from:-.}" && "$@" >"$work/install.log" 2>&1) || { cat install.log; exit 1; }
    scalespace --version | grep "$wanted"
    rm -rf out
    sh clone/examples/demo.sh out >/dev/null
}

check "C core" pip install dist/*.whl
check "C core" pip install --no-cache-dir dist/*.tar.gz
check "C core" pip install --no-cache-dir "git+file://$work/clone"
check "numpy" env CC=/bin/false pip install --no-cache-dir dist/*.tar.gz
from=clone check "C core" pip install .

# The wheel workflow's test step, in cibuildwheel's layout: only test-requires are installed, and only test-sources copied.
setting() {
    python -c 'import sys, tomllib
print(*tomllib.load(open("clone/pyproject.toml", "rb"))["tool"]["cibuildwheel"][sys.argv[1]], sep=sys.argv[2])' "$@"
}
pip uninstall -q -y scalespace-cli
pip install dist/*.whl $(setting test-requires " ") >install.log 2>&1 || { cat install.log; exit 1; }
mkdir sources
tar -c -C clone $(setting test-sources " ") | tar -x -C sources
command=$(setting test-command " && ")
# Every test is collected, which imports all that it needs. Only the core's are run, since the rest take minutes.
(cd sources && env -u PYTHONPATH PYTEST_ADDOPTS="-k native" sh -c "$command")
