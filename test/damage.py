"""Plain data with any one part replaced, for property tests of what reads it."""

import copy

from hypothesis import strategies as st

ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=10,
)


def steps_in(data, above=()):
    """Yield the path to every part of nested mappings and lists, as a tuple of keys and indices."""
    if isinstance(data, dict | list):
        for step in data if isinstance(data, dict) else range(len(data)):
            yield (*above, step)
            yield from steps_in(data[step], (*above, step))


def replaced(data, steps, value):
    """Return a copy of the data with the part at the end of these steps replaced."""
    data = copy.copy(data)
    data[steps[0]] = replaced(data[steps[0]], steps[1:], value) if steps[1:] else value
    return data
