"""The paper's law, Theorem 1 to the letter. It is for study, and bypasses the CBF-QP of safety/."""

from .law import PaperLaw

__all__ = ["PaperLaw"]
