# Each target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
# cython-lint and auditwheel run other tools by name.
WITH_TOOLS := PATH="$(BIN):$$PATH"
CYTHON_SOURCES := $(shell find _ext -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')
SANITIZED := $(CURDIR)/build/sanitize/lib

# Prints the requirements of an extra. Asking pip for `.[extra]` would compile the package again.
REQUIREMENTS := $(BIN)/python .ci/requirements.py

.PHONY: demo setup test test-builtin test-layers test-cvxpy lint docs bench sanitize wheel clean

demo: $(VENV)/built
	$(BIN)/python examples/demo.py

setup: $(VENV)/built $(addprefix $(VENV)/extra-,cholmod test plot dev docs)

test: $(VENV)/built $(VENV)/extra-cholmod $(VENV)/extra-test
	$(BIN)/python -m pytest $(ARGS)

# The tests as a bare `pip install` runs them: on the built-in factorization.
test-builtin: $(VENV)/built $(VENV)/extra-test
	PYTHONPATH=$(CURDIR)/.ci/without-cholmod $(BIN)/python -m pytest $(ARGS)

# The layers under PyTorch's and JAX's own checks. The other targets skip them if those are absent.
test-layers: $(VENV)/built $(VENV)/extra-test $(VENV)/extra-layers
	$(BIN)/python -m pytest tests/integration/test_layers.py $(ARGS)

# CVXPY's own tests, solved by coneprog. ARGS="test_atoms.py" adds another of its files.
test-cvxpy: $(VENV)/built $(VENV)/extra-cholmod $(VENV)/extra-test
	$(BIN)/python -m pytest -p tests.support.cvxpy_suite --disable-warnings $(ARGS)

lint: $(VENV)/extra-dev $(VENV)/extra-plot
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(WITH_TOOLS) cython-lint $(filter-out %.h,$(CYTHON_SOURCES))
	mkdir -p build/typing/coneprog
	ln -sfn ../../../_ext build/typing/coneprog/_ext
	$(BIN)/mypy

docs: $(VENV)/built $(VENV)/extra-docs
	$(BIN)/mkdocs build --strict

# make bench CORPUS=folder ARGS="--sets socp"
bench: $(VENV)/built $(VENV)/extra-cholmod $(VENV)/extra-bench
	$(BIN)/python -m benchmarks.corpus $(CORPUS) $(ARGS)

# The tests run beside the instrumented package, so that they cannot import the ordinary one.
# The peers' tests are left out, since the sanitizer would judge their code too.
# The sanitizer must see libstdc++ at start-up to follow the exceptions that SciPy throws.
sanitize: $(VENV)/extra-dev $(VENV)/extra-test
	rm -rf $(SANITIZED)/tests
	CONEPROG_SANITIZE=1 .ci/cached $(BIN)/python setup.py --quiet build --build-lib $(SANITIZED)
	cp -R $(wildcard benchmarks docs examples tests README.md pyproject.toml) $(SANITIZED)
	cd $(SANITIZED) && PYTHONPATH=$(SANITIZED) PYTHONMALLOC=malloc \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) libstdc++.so.6" \
		$(BIN)/python -m pytest --capture=sys --ignore tests/project/test_benchmark_peers.py \
		--ignore tests/formats/test_peers.py --ignore tests/integration/test_layers.py $(ARGS)

# An sdist in dist/, and in wheelhouse/ the wheel that is built from it and then repaired.
wheel: $(VENV)/extra-dev
	rm -rf dist wheelhouse
	.ci/cached $(BIN)/python -m build --quiet
	$(WITH_TOOLS) auditwheel repair --wheel-dir wheelhouse dist/*.whl

clean:
	rm -rf $(VENV) build dist wheelhouse site *.egg-info
	find _ext -name '*.so' -delete

$(VENV)/created:
	.ci/system-packages $(PYTHON)
	$(PYTHON) -m venv $(VENV)
	touch $@

# An isolated build would install NumPy and SciPy twice. Python compiles what it imports of them.
$(VENV)/installed: pyproject.toml setup.py $(VENV)/created
	@echo "Compiling coneprog; the first time takes a minute or two."
	$(REQUIREMENTS) build > $(VENV)/build.txt
	$(PIP) install --no-compile --requirement $(VENV)/build.txt
	.ci/cached $(PIP) install --no-build-isolation --no-compile --editable .
	touch $@ $(VENV)/built

# scikit-sparse compiles too, and may fail to. The tests and the benchmarks go on without it.
$(VENV)/extra-cholmod: $(VENV)/installed
	$(REQUIREMENTS) cholmod > $(VENV)/cholmod.txt
	@.ci/cached $(PIP) install --requirement $(VENV)/cholmod.txt > $(VENV)/cholmod.log 2>&1 || \
		echo "No scikit-sparse (see $(VENV)/cholmod.log): using the built-in factorization."
	touch $@

# After an edit in _ext/, compile only what changed. A fresh installation has compiled it all.
$(VENV)/built: $(CYTHON_SOURCES) | $(VENV)/installed
	@if [ ! -e $@ ] || [ -n "$$(find $^ -newer $@)" ]; then \
		.ci/cached $(BIN)/python setup.py --quiet build_ext --inplace; \
	fi
	@touch $@

# The tests start Python many times, and it may be set to keep nothing that it compiles.
$(VENV)/compiled: $(VENV)/installed
	$(BIN)/python -m compileall -qq -j0 -x /tests/ $(VENV)/lib/*/site-packages/numpy \
		$(VENV)/lib/*/site-packages/scipy
	touch $@

$(VENV)/extra-%: $(VENV)/compiled
	$(REQUIREMENTS) $* > $(VENV)/$*.txt
	$(PIP) install --requirement $(VENV)/$*.txt
	touch $@
