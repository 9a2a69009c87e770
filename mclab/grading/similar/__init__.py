"""Finding pairs of students whose work shares what is rare. It changes no score."""
