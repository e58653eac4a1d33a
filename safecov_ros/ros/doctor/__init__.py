"""The checks of a live graph behind `safecov doctor`."""
