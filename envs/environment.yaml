# For conda users. Then, in the checkout: pip install --no-deps -e .
name: oldest
channels: [conda-forge, bioconda]
dependencies:
  - python>=3.11
  - filelock>=4
  - jinja2>=3.1
  - lazy-loader>=0.4
  - matplotlib-base>=3.9
  - netcdf4>=1.7.2
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pydantic>=2.12
  - pygments>=2.18
  - python-calamine>=0.6
  - pyyaml>=6
  - rdata>=1.0
  - requests>=2.32.2
  - scipy>=1.14
  - snakemake-minimal>=9.27,<10
  - tqdm>=4.66
  - xarray>=2025.1
  - xlrd>=2.0.1
  - pip
  - pip: [pymort>=2.0.1]
