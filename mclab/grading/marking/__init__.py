"""The page of ``mclab mark``, in which written answers are marked."""
