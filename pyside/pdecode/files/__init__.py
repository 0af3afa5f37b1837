"""Reading users' files and writing ours. Nothing is unpickled, and sizes are checked before memory is taken."""
