"""What a grading folder remembers: submissions, marks, corrections and the grades they give."""
