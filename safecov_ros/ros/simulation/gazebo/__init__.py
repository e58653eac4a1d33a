"""Modern Gazebo: the world and bridge files of a scenario, and the programs that run them."""
