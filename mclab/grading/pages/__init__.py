"""The HTML pages: feedback for students, answers for markers, and the report on the class."""
