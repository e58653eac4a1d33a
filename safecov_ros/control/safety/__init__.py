"""The safety filter: all that the proof in docs/safety.md rests on."""
