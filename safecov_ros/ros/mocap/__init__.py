"""The mocap node, which turns a motion-capture driver's poses into states."""
