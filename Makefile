PYTHON ?= python3
BIN := .venv/bin
COMMA := ,
PYTEST := $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal
# The driver's major CUDA version; empty without a card. CUDA 13 has dropped the cards before sm_75.
DRIVER = $(shell nvidia-smi 2>/dev/null | sed -n 's/.*CUDA Version: *\([0-9]*\).*/\1/p')
OLD_CARD = $(shell nvidia-smi --query-gpu=compute_cap --format=csv,noheader | awk '$$1 < 7.5')
CUDA ?= $(if $(DRIVER),$(if $(OLD_CARD),12,$(DRIVER)))
# PyPI's torch brings a CUDA toolkit, which must be CuPy's too. Later ones than these need CUDA 13.
TORCH := torch==2.13.0
TORCH_FOR_CUDA_12 := torch>=2.6,<2.10
# A card gets an environment of its own, because CuPy's builds for CUDA 12 and 13 clash.
BENCH_VENV := $(if $(CUDA),.venv-gpu,.venv)

.PHONY: demo lint docs browser warm-up warm-up-backward emulate-address emulate-thread test test-gpu oldest reading mutants bench

# pip compiles no bytecode, which would take minutes. Python keeps that of what is really used.
unexport PYTHONDONTWRITEBYTECODE

# $(call install,environment,extras,torch). A stamp lets pip run again only when the project changes.
define install
	test -x $(1)/bin/python || $(PYTHON) -m venv $(1)
	$(1)/bin/python -m pip install --quiet --no-compile --editable ".$(2)" $(if $(3),"$(3)")
	touch $@
endef

.venv/installed-base: pyproject.toml
	$(call install,.venv,)

.venv/installed-dev: .venv/installed-base
	$(call install,.venv,[dev$(COMMA)docs$(COMMA)nvrtc],$(TORCH))

.venv/installed-bench: pyproject.toml
	$(call install,.venv,[bench],$(TORCH))

.venv-gpu/installed-bench: pyproject.toml
	@test -n "$(CUDA)" || { echo "no NVIDIA card found; pass CUDA=12 or 13 to try anyway"; exit 1; }
	$(call install,.venv-gpu,[dev$(COMMA)bench$(COMMA)cuda$(CUDA)],$(or $(TORCH_FOR_CUDA_$(CUDA)),$(TORCH)))

demo: .venv/installed-base
	$(BIN)/graphsim demo

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs

# A test opens reports in Chromium. Without one it is skipped, which in CI is a failure.
browser:
	-@command -v chromium || command -v chromium-browser || command -v google-chrome || { test "$$(id -u)" = 0 && \
		apt-get update -qq && apt-get install -qq -y --no-install-recommends chromium >/dev/null; }

# Compiles the CPU kernels while pip is busy. It only saves time: the tests compile what is missing.
WARM_UP = $(BIN)/python -c "from graphsim_gpu.workflows.warm_up import WARM_UPS as jobs; [job() for job in $(1)]"
warm-up: .venv/installed-base
	-$(call WARM_UP,jobs.values())

# The other core then joins in, from the far end.
warm-up-backward: lint docs browser
	-$(call WARM_UP,reversed(jobs.values()))

emulate-address: .venv/installed-dev
	$(BIN)/pytest -q --emulate address,forward

emulate-thread: .venv/installed-dev
	$(BIN)/pytest -q --emulate thread,backward

test:
	$(MAKE) --jobs 2 warm-up warm-up-backward
	$(PYTEST)
	$(MAKE) --jobs 2 emulate-address emulate-thread

# Runs the README's commands on the oldest versions that pyproject.toml allows.
oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) tests/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/pip install --quiet --no-compile -c .venv-oldest/constraints.txt --editable ".[plot,chem,pandas]"
	cp -r examples .venv-oldest
	grep -E '^graphsim \w+ examples/' README.md | (cd .venv-oldest && PATH="$$PWD/bin:$$PATH" sh -e >/dev/null)

# Writes COUNT random graphs with real writers, and reads them back. About 25 ms each on two cores.
reading: .venv/installed-dev
	$(BIN)/python -m tests.generated $(or $(COUNT),20000) $(or $(SEED),0)

# Plants faults in the GPU code, and fails if a check misses one. ONLY picks them by name.
mutants: .venv/installed-dev
	$(BIN)/python -m tests.mutants $(ONLY)

# CI=true turns any skip into a failure.
test-gpu: .venv-gpu/installed-bench
	CI=true .venv-gpu/bin/pytest -q --backends cupy,torch@cuda

# DATA is the folder with the public data sets; ONLY picks cases by name.
bench: $(BENCH_VENV)/installed-bench
	$(BENCH_VENV)/bin/python -m bench $(if $(DATA),--data "$(DATA)") $(ONLY)
