PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps

.PHONY: demo test evidence lint browser bench slurm docs pins lowest clean

demo: .venv/runtime
	@$(BIN)/oldest run

# The allocator keeps the memory that it has, which saves the tests a twentieth of their time.
test evidence: export MALLOC_MMAP_THRESHOLD_ = 268435456
test evidence: export MALLOC_TRIM_THRESHOLD_ = 536870912

test: .venv/dev .venv/arrow
	@$(BIN)/python -m compileall -q src
	$(BIN)/pytest -n auto --dist worksteal

# Fails when a figure in the docs is no longer true. UPDATE=1 writes the new figures there instead.
evidence: .venv/dev
	OLDEST_UPDATE_DOCS=$(UPDATE) $(BIN)/pytest -m evidence -n auto --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakemake --lint

# Needs Chromium or Chrome on PATH, or named in OLDEST_BROWSER.
browser: .venv/dev .venv/browser docs
	$(BIN)/pytest tests/browser/check_report.py tests/browser/check_site.py

bench: .venv/dev .venv/bench
	@status=0; for file in bench/bench_*.py; do \
		OPENBLAS_NUM_THREADS=1 $(BIN)/python -m bench.$$(basename $$file .py) || status=1; done; exit $$status

slurm: .venv/slurm
	tests/cluster/prove_slurm.sh

# Writes the generated pages of the reference, and then builds the site in docs/_build/html.
docs: .venv/docs
	$(BIN)/python -m docs.tools.generate
	rm -rf docs/_build/html
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir docs/_build/doctrees docs docs/_build/html

.venv/runtime: envs/runtime.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "oldest needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo "Installing the pinned packages into .venv; this takes a minute or two."
	$(INSTALL) -r envs/runtime.txt
	$(INSTALL) -e .
	touch $@

# Set apart for the one test that needs it: pandas behaves otherwise once it can import pyarrow.
.venv/arrow: envs/arrow.txt .venv/runtime
	$(INSTALL) --upgrade --target $@ -r $<
	touch $@

.venv/%: envs/%.txt .venv/runtime
	$(INSTALL) -r $<
	touch $@

# Needs uv. Each extra's file holds only what it adds to the runtime's.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(COMPILE) -o envs/runtime.txt
	for extra in dev docs notebook slurm browser arrow; do \
		$(COMPILE) --extra $$extra -c envs/runtime.txt | grep -vxFf envs/runtime.txt > envs/$$extra.txt; done

# Needs uv. Installs each dependency at exactly its lower bound, then runs some tests and the demo.
# Left to itself, a resolver would pass over a bound that cannot be installed.
LOWEST := .venv/lowest
LOWEST_TESTS := tests/reading tests/experience tests/exporting tests/schemes tests/deaths/test_layouts.py \
	tests/deaths/test_hmd.py tests/tables/test_sources.py tests/released/test_format1.py \
	tests/test_docs.py::test_generated_files_are_current
lowest:
	rm -rf $(LOWEST)
	uv venv --quiet --python $(PYTHON) $(LOWEST)
	sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml > $(LOWEST)/bounds.txt
	uv pip install --quiet --compile-bytecode --python $(LOWEST) -c $(LOWEST)/bounds.txt -e . pytest hypothesis
	$(LOWEST)/bin/pytest -q $(LOWEST_TESTS)
	mkdir $(LOWEST)/study
	cd $(LOWEST)/study && ../bin/oldest init && ../bin/oldest run

clean:
	find results -mindepth 1 -maxdepth 1 ! -name README.md ! -name downloads -exec rm -r {} +
