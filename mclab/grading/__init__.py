"""Hand-outs and grading, for instructors. Running them needs the ``teach`` extra."""
