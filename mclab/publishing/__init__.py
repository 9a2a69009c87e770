"""A course as a static site: the book, the live notebooks and the slides."""
