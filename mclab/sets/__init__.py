"""The course's checks: ``set_NAME.py`` defines ``exercises`` for the notebook ``NAME.ipynb``."""
