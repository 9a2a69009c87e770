"""What the course adds to the library: examples, exercise checks, the work folder, grading."""
