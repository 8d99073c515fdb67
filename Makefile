# Options for Snakemake go in ARGS: make ARGS='--cores 4 --config seed=7'
PYTHON ?= python3
RUN := .venv/bin/python -m
SNAPSHOT := results/snapshot figures/snapshot

.PHONY: all test lint test-slurm bench snapshot clean

all: .venv/ready
	$(RUN) hybrid_design run $(ARGS)

test: lint
	$(RUN) pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/ready-dev
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy
	.venv/bin/lint-imports
	PATH="$$PWD/.venv/bin:$$PATH" snakefmt --check Snakefile workflow
	$(RUN) snakemake --lint

test-slurm: .venv/ready-dev
	tests/slurm/with-slurm $(RUN) pytest -m slurm

bench: .venv/ready-dev
	.venv/bin/python benchmarks/kernels.py
	.venv/bin/python benchmarks/matching.py
	.venv/bin/python benchmarks/large.py
	.venv/bin/python benchmarks/pipeline.py

snapshot: .venv/ready
	rm -rf $(SNAPSHOT)
	mkdir -p $(SNAPSHOT)
	$(RUN) hybrid_design run --config 'companions=[real]'
	cp -R results/tables/real results/snapshot
	$(RUN) hybrid_design run
	cp -R results/tables/* results/comparison.csv results/claims.csv results/snapshot
	rm -r results/snapshot/*/latex
	for png in figures/*/*.png; do \
	  study=$$(basename "$$(dirname "$$png")"); \
	  mkdir -p "figures/snapshot/$$study" && cp "$$png" "figures/snapshot/$$study"; \
	done

clean: .venv/ready
	$(RUN) hybrid_design clean --all

.venv/ready: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --requirement requirements.txt
	$(RUN) pip install --quiet --no-deps --editable .
	touch $@

.venv/ready-dev: .venv/ready requirements-dev.txt
	$(RUN) pip install --quiet --requirement requirements-dev.txt
	touch $@
