# Each target makes the virtual environment that it needs.
PYTHON ?= python3
CORE := pyproject.toml setup.py $(wildcard scalespace_cli/native/c/*)
SECONDS ?= 1200
# The newest on PATH that runs: pyenv has shims for versions that are not selected.
NEWEST_PYTHON ?= $(shell for minor in $$(seq 29 -1 13); do python3.$$minor -c '' 2>/dev/null && command -v python3.$$minor && break; done)
SUDO = $(if $(filter 0,$(shell id -u)),,sudo)
APT_INSTALL = $(SUDO) apt-get update && $(SUDO) apt-get install -y

REACH_C := native filters files image pde restoration golden detection windows
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
SANITIZED = cd build/sanitize && ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	PYTHONPATH=. $(CURDIR)/.venv/bin/python

.PHONY: demo test lint docs benchmark sanitize fuzz sanitized-copy aarch64 installs sweep oldest newest newest-python clean

demo: .venv-demo/ready
	PATH="$(CURDIR)/.venv-demo/bin:$$PATH" sh examples/demo.sh demo

# Many tests start the command, which would otherwise compile itself each time where bytecode is not written.
test: .venv/ready
	.venv/bin/python -m compileall -q scalespace_cli
	.venv/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: .venv/ready
	PATH="$(CURDIR)/.venv/bin:$$PATH" python docs/build.py

# make benchmark SECTIONS="filters golden" runs only those.
benchmark: .venv/ready
	.venv/bin/pip install -q -r benchmarks/peers.txt
	command -v vips && command -v compare && command -v chromium || { \
		$(APT_INSTALL) libvips-tools imagemagick chromium; }
	command -v npm || { $(APT_INSTALL) npm; }
	.venv/bin/python -m benchmarks $(SECTIONS)

# The tests that reach the C core, under AddressSanitizer and UBSan.
# Those of memory are left out: the sanitizer adds its own, and cannot start under a cap.
# So are those of the report page, since Chromium cannot start under it.
sanitize: sanitized-copy
	$(SANITIZED) -m pytest -q -n 2 $(wildcard $(addprefix tests/,$(REACH_C))) -k "not memory and not scan and not golden_page"

# make fuzz SECONDS=60 reads damaged files for that long, under the same sanitizers.
fuzz: sanitized-copy
	$(SANITIZED) tests/fuzz.py --seconds $(SECONDS)

# The core's tests on 64-bit ARM under emulation, and its pixels beside this machine's.
aarch64: .venv/ready
	command -v qemu-aarch64 && command -v aarch64-linux-gnu-gcc || { \
		$(APT_INSTALL) qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross; }
	sh tests/native/aarch64.sh tests/native tests/pde tests/filters/test_convolve.py

installs: .venv/ready
	sh tests/installs.sh

# make sweep FOLDER=pictures blurs other programs' files, and has independent readers judge the results.
sweep: .venv/ready
	@test -d "$(FOLDER)" || { echo "name a folder of pictures, as in make sweep FOLDER=pictures" >&2; exit 1; }
	.venv/bin/pip install -q pyvips
	command -v vips && command -v exiftool || { $(APT_INSTALL) libvips-tools libimage-exiftool-perl; }
	.venv/bin/python -m tests.sweep "$(FOLDER)"

# The tests, with every dependency at its lower bound.
oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies/,/^\[project.scripts/p' pyproject.toml | grep -o '"[^"]*>=[^"]*"' \
		| sed 's/"//g; s/>=/==/; s/\[.*\]//' > .venv-oldest/bounds.txt
	.venv-oldest/bin/pip install -q -c .venv-oldest/bounds.txt -e ".[test]"
	.venv-oldest/bin/pytest -q -n auto --maxprocesses 4

# The tests, with Python 3.13 or later, for which some dependencies have newer releases. TESTS=tests/files runs only those.
newest:
	@test -n "$(NEWEST_PYTHON)" || { echo "no python3.13 or later is on PATH; name one with NEWEST_PYTHON=" >&2; exit 1; }
	"$(NEWEST_PYTHON)" -m venv --clear .venv-newest
	.venv-newest/bin/pip install -q --prefer-binary -e ".[test]"
	.venv-newest/bin/python -m compileall -q scalespace_cli
	.venv-newest/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal $(TESTS)

newest-python:
	@echo "$(NEWEST_PYTHON)"

clean:
	rm -rf .venv .venv-* build demo dist *.egg-info scalespace_cli/native/*.so

.venv-demo/ready: $(CORE)
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q -e .
	touch $@

.venv/ready: $(CORE)
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q -e ".[dev]"
	touch $@

# A copy of the package and its tests, made anew each time, with the sanitizers compiled in.
sanitized-copy: .venv/ready
	rm -rf build/sanitize && mkdir -p build/sanitize
	cp -R scalespace_cli tests images pyproject.toml setup.py README.md build/sanitize
	cd build/sanitize && CFLAGS="$(SANITIZERS) -fno-wrapv -Wall -Wextra -Werror" LDFLAGS="$(SANITIZERS)" \
		$(CURDIR)/.venv/bin/python setup.py -q build_ext --inplace --force
	nm -D build/sanitize/scalespace_cli/native/_core*.so | grep -q __asan_init
