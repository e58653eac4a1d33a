"""Finding and reaching a place in a domain that is not convex. None of it carries the guarantee."""
