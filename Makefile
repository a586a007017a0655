PYTHON ?= python3
BIN := .venv/bin
# The tests of one file stay in one process, because they may share a daemon or a browser.
PARALLEL := --numprocesses auto --maxprocesses 8 --dist loadfile
QUICK := -m "not slow"

# The tests start many processes, and each would compile all the source again.
unexport PYTHONDONTWRITEBYTECODE
# A seeded test must also go through its sets in the same order each time.
test test-all coverage test-lowest: export PYTHONHASHSEED := 0

.PHONY: demo lint lint-pages test test-all coverage test-lowest

demo: .venv/installed
	$(BIN)/binmate-sim demo $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Of all the targets, only this one needs Node.js. It also installs an edge node for the slow tests.
lint-pages: node_modules/installed
	npm run --silent lint

test: .venv/installed
	$(BIN)/pytest $(PARALLEL) $(QUICK) $(ARGS)

test-all: .venv/edge-node/installed
	$(BIN)/pytest $(PARALLEL) $(ARGS)

# Runs every test, and lists the lines that none reached. htmlcov/ shows them in the source.
coverage: .venv/edge-node/installed
	$(BIN)/pytest $(PARALLEL) --cov --cov-report term --cov-report html $(ARGS)

# Runs the quick tests on the lowest version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest-versions > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet --disable-pip-version-check \
		--constraint .venv-lowest/constraints.txt --editable '.[test]'
	.venv-lowest/bin/pytest $(PARALLEL) $(QUICK) $(ARGS)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[lint,test]'
	touch $@

node_modules/installed: package-lock.json
	npm ci --silent --no-audit --no-fund
	touch $@

# The tests' Sparkplug edge node needs an older paho-mqtt, so it has an environment of its own.
.venv/edge-node/installed: .venv/installed
	$(PYTHON) -m venv .venv/edge-node
	.venv/edge-node/bin/pip install --quiet --disable-pip-version-check pysparkplug==0.6.1
	touch $@
