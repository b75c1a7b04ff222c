PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo test suite quick lint docs bench pins

install: $(INSTALLED)

# uv is the fast way; pip is the way that honours a mirror set in pip's own configuration.
$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint constraints.txt --editable '.[cluster,dev]' \
		|| $(BIN)/python -m pip install --constraint constraints.txt --editable '.[cluster,dev]'
	$(BIN)/python -m compileall -q vixhouse orchestration assets analytics expectations
	$(BIN)/python -m analytics.precompile
	touch $@

demo: install
	$(BIN)/vixhouse demo

# Side by side, since mypy alone would leave a core idle.
test: install
	$(MAKE) --no-print-directory --jobs 2 lint suite

suite: install
	$(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder -q

# The mathematics, the readers, the docs and the released names, on made-up data and without a whole build.
quick: install
	$(BIN)/ruff check --quiet .
	$(BIN)/pytest --numprocesses 2 -q -m 'not slow' --hypothesis-profile quick \
		tests/analytics tests/assets/raw tests/test_docs.py tests/test_manual.py tests/test_released.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -m orchestration.manual.dictionary > docs/data-dictionary.md
	$(BIN)/python -m orchestration.manual.checks_page > docs/checks.md
	$(BIN)/python -m orchestration.manual.settings_page > docs/settings.md
	$(BIN)/python -m orchestration.manual.vocabulary_page > docs/vocabulary.md
	$(BIN)/python -m orchestration.manual.quality_page docs/quality.md
	test -z "$$VIXHOUSE_MARKET_DATA" || $(BIN)/python -m tests.assets.studies.pages
	test -z "$$VIXHOUSE_MARKET_DATA" || $(BIN)/python -m tests.assets.studies.signal_pages

bench: install
	$(BIN)/python -m benchmarks

pins:
	$(BIN)/uv pip compile --quiet --universal --all-extras --no-header --no-annotate --python-version 3.11 pyproject.toml -o constraints.txt
