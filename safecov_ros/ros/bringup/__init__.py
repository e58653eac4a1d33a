"""Starting and ending the graph, for the launch files and `safecov up` alike."""
