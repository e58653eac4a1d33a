"""Figures for print, and the replay as a GIF."""
