# Options for Snakemake go in ARGS: make ARGS='--cores 4 --config seed=7'
PYTHON ?= python3
RUN := .venv/bin/python -m
# More sample sizes, beside the paper's four: make paper SIZES="50 500"
comma := ,
papers := 32 100 132 200
all_sizes = $(strip $(papers) $(filter-out $(papers),$(subst $(comma), ,$(SIZES))))
STUDY = $(ARGS) $(if $(SIZES),--config 'sample_sizes=[$(subst $() ,$(comma),$(all_sizes))]')
SNAPSHOT := $(filter-out %/long,$(wildcard results/snapshot/*)) figures/snapshot

.PHONY: all paper submit status docs test lint test-slurm test-oldest bench snapshot clean

all: .venv/ready
	$(RUN) hybrid_design run $(STUDY)

paper: .venv/ready
	$(RUN) hybrid_design run paper $(STUDY)

# Options for sbatch go in SBATCH: make submit SBATCH='--account=lab'
submit: .venv/ready
	$(RUN) hybrid_design submit $(STUDY) -- $(SBATCH)

status: .venv/ready
	$(RUN) hybrid_design status $(STUDY)

docs: .venv/ready-dev
	rm -rf docs/_build
	.venv/bin/python docs/write_config.py
	$(RUN) sphinx --quiet --fail-on-warning docs docs/_build
	@echo "The manual is docs/_build/index.html"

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

# The lowest Snakemake that pyproject.toml allows, ahead of the pinned one on the search path.
test-oldest: .venv/ready-dev
	$(RUN) pip install --quiet --no-deps --upgrade --target .venv/oldest snakemake==9.21.1
	PYTHONPATH="$$PWD/.venv/oldest" $(RUN) pytest --numprocesses 2 \
	  tests/running/test_workflow.py tests/running/test_reruns.py tests/cluster/test_cluster.py

bench: .venv/ready-dev
	.venv/bin/python benchmarks/kernels.py
	.venv/bin/python benchmarks/matching.py
	.venv/bin/python benchmarks/large.py
	.venv/bin/python benchmarks/arrivals.py
	.venv/bin/python benchmarks/pipeline.py

# The CSVs, and whatever else the docs show or link to.
snapshot: .venv/ready
	rm -rf $(SNAPSHOT)
	$(RUN) hybrid_design run --config 'companions=[dimensions,real,arms,arrivals]'
	$(copy_to_snapshot)
	$(RUN) hybrid_design run
	$(copy_to_snapshot)
	$(RUN) hybrid_design run results/paper/paper.tex --rulegraph | dot -Tsvg > figures/snapshot/workflow.svg

define copy_to_snapshot
mkdir -p results/snapshot/paper
cp results/comparison.csv results/claims.csv results/methods.md results/snapshot
cp results/paper/*.csv results/paper/*.md results/paper/*.png results/snapshot/paper
for copy in $$(ls results/tables/*/*.csv | sed s,tables,snapshot,) \
  $$(grep -ohE '(results|figures)/snapshot/[[:alnum:]_/]+\.[a-z]+' README.md docs/*.md); do \
  file=$$(echo "$$copy" | sed 's,^results/snapshot,results/tables,; s,/snapshot,,'); \
  if [ -f "$$file" ]; then mkdir -p "$$(dirname "$$copy")" && cp "$$file" "$$copy"; fi; \
done
endef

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
