"""What one submission may use. ``docs/teaching.md`` lists the same figures."""

from dataclasses import dataclass

MB = 1_000_000

NOTEBOOK_BYTES = 20 * MB
NOTEBOOK_CELLS = 1_000
#: A zip that one student handed in, packed and unpacked.
STUDENT_ZIP_BYTES = 100 * MB
STUDENT_ZIP_FILES = 2_000
#: Everything that is read from the batch.
BATCH_BYTES = 4_000 * MB
BATCH_FILES = 50_000
#: Any one file that a student's code writes.
WRITTEN_FILE_BYTES = 100 * MB
#: A whole notebook may take as long as this many cells at the time limit.
TIMEOUTS_PER_NOTEBOOK = 5


@dataclass(frozen=True)
class Limits:
    """The limits that an instructor can change."""

    cell_seconds: float = 60
    memory_mb: float = 2_000
