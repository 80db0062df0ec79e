"""What each algorithm takes and gives, written once for the toolbox, the command line and the docs."""
