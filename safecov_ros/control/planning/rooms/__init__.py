"""Goals and routes in a non-convex domain. The safety guarantee does not depend on them."""
