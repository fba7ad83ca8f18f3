# Each target sets up what it needs in .venv. All that it takes is Python and a C compiler.
PYTHON ?= python3
VENV ?= .venv
AT_LEAST := >=
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet --no-compile
KERNEL_TESTS := tests/test_kernels.py tests/model tests/fit tests/io tests/models/test_history.py tests/shapes/test_kernels_of_shapes.py

# pip leaves the bytecode to the first import. Unless that is kept, each process that a test or a
# benchmark starts compiles pandas and SciPy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-oldest test-newest lint bench against bench-quick sanitize wheel clean

# A first demo leaves out the kernels for AVX-512, which are a third of the build.
demo: $(or $(wildcard $(VENV)/.built),$(VENV)/.built-for-demo) $(VENV)/.plot
	$(BIN)/dmmsb demo

# The tests run in several processes, so idle threads must sleep and not spin.
test: $(VENV)/.dev $(VENV)/.built
	OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 $(TESTS)

# The same tests with each dependency at the least version that pyproject.toml allows.
test-oldest:
	$(MAKE) test VENV=build/venv-oldest AT_LEAST='=='

# And with the latest versions that PYTHON can have. Their deprecation warnings are errors.
test-newest:
	rm -rf build/venv-newest
	$(MAKE) test VENV=build/venv-newest

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint src
	$(BIN)/mypy

# DATA is the folder that holds data/ and formats/; ONLY names some of the benchmarks.
bench: $(VENV)/.built $(VENV)/.dev
	$(BIN)/python -m bench $(ONLY) $(if $(DATA),--data $(DATA)) --out docs/results
	$(BIN)/python -m bench.publish docs/results docs

# The checkout beside any commit: make against COMMIT=main
against: $(VENV)/.built $(VENV)/.dev
	$(BIN)/python -m bench.against $(COMMIT) $(if $(DATA),--data $(DATA))

bench-quick: $(VENV)/.built $(VENV)/.dev
	$(BIN)/python -m bench.against --quick
	$(BIN)/python -m bench --quick $(if $(DATA),--data $(DATA)) --out build/bench
	rm -rf build/docs && cp -R docs build/docs
	$(BIN)/python -m bench.publish build/bench build/docs --no-tutorial

# With gcc on Linux. It builds a copy, so the usual kernels stay as they are.
sanitize: $(VENV)/.dev
	rm -rf build/sanitize && mkdir -p build/sanitize
	cp -R dmmsb src tests bench setup.py pyproject.toml README.md build/sanitize
	cd build/sanitize && CC=gcc DMMSB_SANITIZE=1 $(BIN)/python setup.py -q build_ext --inplace --force
	cd build/sanitize && ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc OMP_WAIT_POLICY=passive \
	  LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	  $(BIN)/python -m pytest -q --capture=sys $(KERNEL_TESTS)

wheel: $(VENV)/.dev
	BIN=$(BIN) bash .ci/wheel

clean:
	rm -rf build dist *.egg-info dmmsb/_native/*.so $(VENV)/.built*

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built-for-demo: export DMMSB_AVX512 = 0
$(VENV)/.built $(VENV)/.built-for-demo: pyproject.toml setup.py $(shell find src -type f) | $(BIN)/python
	$(PIP) --editable .
	touch $@

# Extras are read from pyproject.toml, as installing them by name would compile the kernels again.
$(VENV)/.plot: EXTRAS = p['optional-dependencies']['plot']
$(VENV)/.dev: EXTRAS = sum(p['optional-dependencies'].values(), p['dependencies'])
$(VENV)/.plot $(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*$(EXTRAS), sep='\n')" | sed 's/>=/$(AT_LEAST)/' > $@.txt
	$(PIP) --requirement $@.txt
	touch $@
