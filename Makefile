PYTHON ?= python3
# pyworkforce, one of the peers in the benchmarks, needs Python 3.12 or later.
PEER_PYTHON ?= python3.12
BIN := .venv/bin

# Compiling on all cores, and without the packages' own tests, is several times faster than pip's way.
install = $(BIN)/pip install --quiet --no-compile --editable $(1) && \
	{ $(BIN)/python -m compileall -qq -j0 -x '/tests?/' .venv/lib dimension || true; }

.PHONY: docs demo test lint pytest test-postgres test-browser test-install test-pairs bench reports screenshot

demo: .venv/installed
	mkdir -p demo
	$(BIN)/dimension example history --out demo/history.csv
	$(BIN)/dimension forecast demo/history.csv --redial 20% --out demo/forecast.csv --report demo/forecast.html
	$(BIN)/dimension plan demo/forecast.csv --patience 3min --redial 20% --redial-time 10min \
		--target-over day --assurance 90% \
		--min-service-level 80% --answer-within 20s --shrinkage 30% --out demo/plan.xlsx --report demo/plan.html

test: .venv/installed-dev
	$(MAKE) --no-print-directory -j2 lint pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy
	$(BIN)/python tests/typed/write_examples.py
	$(BIN)/mypy build/examples tests/typed/mistakes.py

pytest: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

test-postgres test-browser test-install test-pairs: test-%: .venv/installed-dev
	$(BIN)/pytest -q -m $* $(if $(filter browser,$*),-n 2) $$(grep -rl --include='*.py' 'mark\.$*' tests)

bench: .venv/installed .venv-peers/installed
	$(BIN)/python benchmarks/run.py $(TOPICS)

docs: .venv/installed
	$(BIN)/python docs/write_reference.py

reports: .venv/installed
	$(BIN)/python reports/remake.py $(NAMES)

screenshot: .venv/installed
	PYTHONPATH=tests $(BIN)/python docs/screenshot.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(call install,.)
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(call install,'.[dev]')
	touch $@ .venv/installed

.venv-peers/installed:
	@if $(PEER_PYTHON) -m venv .venv-peers; then \
		.venv-peers/bin/pip install --quiet line-solver==3.0.8.0 pyworkforce==0.5.4 ciw simpy statsforecast prophet stormpy==2.0.0 && touch $@; \
	else \
		echo "No $(PEER_PYTHON), so peers are left out. Name one with: make bench PEER_PYTHON=PATH"; \
	fi
