# Each target makes the virtual environment that it needs.
PYTHON ?= python3
CORE := pyproject.toml setup.py $(wildcard scalespace_cli/native/c/*)

.PHONY: demo test lint docs benchmark sanitize installs oldest clean

demo: .venv-demo/ready
	PATH="$(CURDIR)/.venv-demo/bin:$$PATH" sh examples/demo.sh demo

test: .venv/ready
	.venv/bin/pytest -q -n auto --maxprocesses 4

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: .venv/ready
	PATH="$(CURDIR)/.venv/bin:$$PATH" python docs/build.py

# make benchmark SECTIONS="filters golden" runs only those.
benchmark: .venv/ready
	.venv/bin/pip install -q -r benchmarks/peers.txt
	command -v vips && command -v compare || { \
		sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
		$$sudo apt-get update && $$sudo apt-get install -y libvips-tools imagemagick; }
	.venv/bin/python -m benchmarks $(SECTIONS)

# The tests that reach the C core, under AddressSanitizer and UBSan, on a copy of the package.
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize: .venv/ready
	rm -rf build/sanitize && mkdir -p build/sanitize
	cp -R scalespace_cli tests pyproject.toml setup.py README.md build/sanitize
	cd build/sanitize && CFLAGS="$(SANITIZERS) -fno-wrapv -Wall -Wextra -Werror" LDFLAGS="$(SANITIZERS)" \
		$(CURDIR)/.venv/bin/python setup.py -q build_ext --inplace --force
	nm -D build/sanitize/scalespace_cli/native/_core*.so | grep -q __asan_init
	cd build/sanitize && ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc PYTHONPATH=. \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(CURDIR)/.venv/bin/pytest -q -n 2 tests/native tests/filters tests/files tests/pde -k "not memory and not scan"

installs: .venv/ready
	sh tests/installs.sh

# The tests, with every dependency at its lower bound.
oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies/,/^\[project.scripts/p' pyproject.toml | grep -o '"[^"]*>=[^"]*"' \
		| sed 's/"//g; s/>=/==/; s/\[.*\]//' > .venv-oldest/bounds.txt
	.venv-oldest/bin/pip install -q -c .venv-oldest/bounds.txt -e ".[test]"
	.venv-oldest/bin/pytest -q -n auto --maxprocesses 4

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
