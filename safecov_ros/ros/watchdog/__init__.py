"""The watchdog node, which stops a base whose agent has fallen silent."""
