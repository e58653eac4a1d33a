"""The control laws that a scenario can choose. A new law goes here."""
