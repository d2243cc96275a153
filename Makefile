# Each target first installs what it lacks: see .ci/setup.
#
#   make demo      runs the dumbbell mixture on two ranks, into demo/
#   make test      runs the unit tests, then the end-to-end tests (PYTEST_ARGS="-k resume" picks some)
#   make test-gpu  runs the end-to-end tests on this machine's GPU, then a benchmark: see docs/gpu.md
#   make test-cluster  submits the job scripts to a Slurm on two test hosts; needs root
#   make validate  repeats the published results and the long tests (PARTS="barrier stars" picks some): see docs/validation.md
#   make bench     times the kernels, LAMMPS, sizes and ranks, into target/bench: see docs/performance.md
#   make lint      checks formatting and runs the linters
#   make build     builds target/release/vitrimd

CARGO_TARGET_DIR ?= target
BINARY = $(CARGO_TARGET_DIR)/release/vitrimd
VITRIMD ?= $(BINARY)
WITH_ENV = . .ci/env.sh &&
# NVIDIA's compiler, from tests/requirements.txt.
WITH_NVRTC = LD_LIBRARY_PATH="$$(echo "$$PWD"/.venv/lib/python*/site-packages/nvidia/cuda_nvrtc/lib)$${LD_LIBRARY_PATH:+:$$LD_LIBRARY_PATH}"

# The benchmark has COPIES^3 thousand beads, and two stages of STEPS steps.
COPIES ?= 10
STEPS ?= 5000
BENCHMARK = $(CARGO_TARGET_DIR)/gpu-benchmark
RESULTS ?= $(CARGO_TARGET_DIR)/bench
BENCH = $(WITH_ENV) export VITRIMD="$(VITRIMD)" RESULTS="$(RESULTS)" && mkdir -p "$(RESULTS)" &&
ONE_CORE = "$(VITRIMD)" bench --device cpu --threads 1

.PHONY: build demo test test-gpu test-cluster validate lint bench bench-kernels bench-lammps bench-sizes bench-ranks
# Two set-ups at once would fight over apt's lock.
.NOTPARALLEL:

build:
	@bash .ci/setup
	$(WITH_ENV) cargo build --release --locked

demo: build
	rm -rf demo
	$(WITH_ENV) mpirun -np 2 "$(BINARY)" run configs/dumbbells.toml --out demo

# Beside a driver NVRTC has a cache, and the test of its warnings needs a real compilation.
test:
	@bash .ci/setup tests/requirements.txt
	$(WITH_ENV) cargo build --release --locked
	$(WITH_ENV) $(WITH_NVRTC) CUDA_CACHE_DISABLE=1 cargo test --release --locked -- --include-ignored
	$(WITH_ENV) VITRIMD="$(VITRIMD)" .venv/bin/python -m pytest tests -n 3 --dist loadfile $(PYTEST_ARGS)

test-gpu:
	@bash .ci/setup tests/requirements.txt
	$(WITH_ENV) cargo build --release --locked --bins --examples
	@$(WITH_ENV) $(WITH_NVRTC) "$(VITRIMD)" check configs/dumbbells.toml --device cuda >/dev/null || \
		{ echo "make test-gpu needs an NVIDIA GPU that works; make test needs none" >&2; exit 1; }
	$(WITH_ENV) $(WITH_NVRTC) DEVICE=cuda VITRIMD="$(VITRIMD)" .venv/bin/python -m pytest tests \
		-m "not stand_in" --ignore tests/gpu/test_fake_gpu.py $(PYTEST_ARGS)
	rm -rf "$(BENCHMARK)" && mkdir -p "$(BENCHMARK)"
	@$(WITH_ENV) for device in cuda cpu; do \
		$(WITH_NVRTC) "$(VITRIMD)" run configs/dumbbells.toml --device $$device --out "$(BENCHMARK)/$$device" \
			--set 'system.replicate=[$(COPIES),$(COPIES),$(COPIES)]' \
			--set stage.settle.steps=$(STEPS) --set stage.production.steps=$(STEPS) \
			2>"$(BENCHMARK)/$$device.log" || { cat "$(BENCHMARK)/$$device.log" >&2; exit 1; }; \
		grep -E ' particles |^Running on|a particle and step' "$(BENCHMARK)/$$device.log"; \
	done
	cmp "$(BENCHMARK)/cuda/production/thermo.csv" "$(BENCHMARK)/cpu/production/thermo.csv"

test-cluster:
	@bash .ci/setup tests/requirements.txt slurm
	$(WITH_ENV) cargo build --release --locked
	$(WITH_ENV) TIMEOUT=600 VITRIMD="$(VITRIMD)" tests/cluster/with-two-hosts \
		.venv/bin/python -m pytest tests/cluster/launchers.py $(PYTEST_ARGS)

validate:
	@bash .ci/setup tests/requirements.txt
	$(WITH_ENV) cargo build --release --locked
	$(WITH_ENV) VITRIMD="$(VITRIMD)" .venv/bin/python -m validation $(PARTS) $(if $(JOBS),--jobs $(JOBS))

bench: bench-kernels bench-lammps bench-sizes bench-ranks

# Its feature would have the program built anew, so it has a folder of its own.
bench-kernels:
	@bash .ci/setup
	$(WITH_ENV) cargo bench --locked --features kernel-benchmarks --bench kernels --target-dir "$(CARGO_TARGET_DIR)/kernels"

bench-lammps: build
	@bash .ci/setup tests/requirements.txt
	$(BENCH) .venv/bin/python benches/against_lammps.py

bench-sizes: build
	@bash .ci/setup tests/requirements.txt
	$(BENCH) .venv/bin/python benches/tenfold.py
	$(BENCH) rm -f "$(RESULTS)/sizes.csv" && for cutoff in 1.3 1.15; do \
		$(ONE_CORE) dumbbells --beads 512 1024 2048 4096 8192 16384 32768 65536 131072 \
			--set swap.r_cut=$$cutoff --csv "$(RESULTS)/sizes.csv" || exit 1; \
	done && "$(VITRIMD)" report "$(RESULTS)/sizes.csv"

bench-ranks: build
	@bash .ci/setup tests/requirements.txt
	$(BENCH) .venv/bin/python benches/half_box.py
	$(BENCH) rm -f "$(RESULTS)/ranks.csv" && \
		$(ONE_CORE) stars --beads 500 1000 2000 4750 9500 38000 --csv "$(RESULTS)/ranks.csv" && \
		for ranks in 8 27 64; do \
			OMPI_MCA_mpi_yield_when_idle=1 mpirun -np $$ranks $(ONE_CORE) stars --beads 304000 \
				--steps 300 --repeats 1 --csv "$(RESULTS)/ranks.csv" || exit 1; \
		done && .venv/bin/python benches/scaling_model.py "$(RESULTS)/ranks.csv"

# mypy reads the types of the packages that the validation imports.
lint:
	@bash .ci/setup tests/requirements.txt
	@bash .ci/setup tests/requirements-lint.txt
	$(WITH_ENV) cargo fmt --check
	$(WITH_ENV) cargo clippy --all-targets --all-features --locked -- -D warnings
	$(WITH_ENV) RUSTDOCFLAGS="-D warnings" cargo doc --no-deps --locked
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy --strict --exclude '/validate_' benches validation
	.venv/bin/shellcheck .ci/* tests/with-fake-gpu tests/cluster/*-* jobscripts/*
