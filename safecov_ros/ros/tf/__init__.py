"""The node that publishes the robots' poses on tf."""
