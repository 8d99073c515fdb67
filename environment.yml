# conda env create -f environment.yml && conda activate hybrid-design && snakemake
name: hybrid-design
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  # Snakemake is not on conda-forge. This also gives the very versions that make installs.
  - pip:
      - -r requirements.txt
      - -e .
