"""What the nodes share: the node wrapper, topic names and message conversion."""
