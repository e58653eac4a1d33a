"""The live side of `safecov calibrate`: poses in, commands out."""
