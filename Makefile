# Each target first installs what it lacks: see .ci/setup.
#
#   make demo    runs the dumbbell mixture on two ranks, into demo/
#   make test    runs the unit tests, then the end-to-end tests (PYTEST_ARGS="-k resume" picks some)
#   make lint    checks formatting and runs the linters
#   make build   builds target/release/vitrimd

CARGO_TARGET_DIR ?= target
BINARY = $(CARGO_TARGET_DIR)/release/vitrimd
VITRIMD ?= $(BINARY)
WITH_ENV = . .ci/env.sh &&
# NVIDIA's compiler, from tests/requirements.txt.
WITH_NVRTC = LD_LIBRARY_PATH="$$(echo "$$PWD"/.venv/lib/python*/site-packages/nvidia/cuda_nvrtc/lib)$${LD_LIBRARY_PATH:+:$$LD_LIBRARY_PATH}"

.PHONY: build demo test lint
# Two set-ups at once would fight over apt's lock.
.NOTPARALLEL:

build:
	@bash .ci/setup
	$(WITH_ENV) cargo build --release --locked

demo: build
	rm -rf demo
	$(WITH_ENV) mpirun -np 2 "$(BINARY)" run configs/dumbbells.toml --out demo

test:
	@bash .ci/setup tests/requirements.txt
	$(WITH_ENV) cargo build --release --locked
	$(WITH_ENV) $(WITH_NVRTC) cargo test --release --locked -- --include-ignored
	$(WITH_ENV) VITRIMD="$(VITRIMD)" .venv/bin/python -m pytest tests $(PYTEST_ARGS)

lint:
	@bash .ci/setup tests/requirements-lint.txt
	$(WITH_ENV) cargo fmt --check
	$(WITH_ENV) cargo clippy --all-targets --locked -- -D warnings
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/shellcheck .ci/*
