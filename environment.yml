# From the top of the checkout:  conda env create -f environment.yml
name: mclab
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.14.1
  - matplotlib>=3.8.4
  - tqdm>=4.66
  - jupyterlab>=4.2
  - ipywidgets>=7.7.1
  # For grading and clusters, and so that `pytest` can run every test, the notebooks included
  - nbgrader>=0.9.5
  - psutil
  - filelock>=3.15
  - tornado>=6.2
  - jupyter_core>=5.7.2
  - pyyaml
  - openpyxl>=3.1
  - jupytext>=1.16
  - markdown-it-py>=3
  - mdit-py-plugins>=0.4
  - latex2mathml>=3.77
  - distributed>=2024.8
  - pytest
  - pytest-xdist
  - pytest-timeout
  - nbval
  - hypothesis
  - hatchling
  - pandas
  - pip
  - pip:
      - -e .
