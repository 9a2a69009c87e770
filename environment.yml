# From the top of the checkout:  conda env create -f environment.yml
name: mclab
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.15
  - matplotlib>=3.9
  - tqdm>=4.66
  - jupyterlab>=4.2
  - ipywidgets>=8.1
  - pip
  - pip:
      - -e .
