# What the jobs need besides egoergm. They run in the Python that runs Snakemake.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - charset-normalizer>=3.3.2
      - highspy>=1.8.1
      - jinja2>=3.1.4
      - lark>=1.2.2
      - matplotlib>=3.9.2
      - numba>=0.60
      - numpy>=2.0.2
      - pandas>=2.2.3
      - pydantic>=2.9.2,<3
      - pyreadstat>=1.3.3
      - python-calamine>=0.5.4
      - pyyaml>=6.0.2
      - rdata>=1.0,<2
      - rich>=13.9.4
      - scipy>=1.13.1
      - snakemake>=9.14.8,<10
      - snakemake-executor-plugin-slurm>=2.1
      - typer>=0.20
