"""Running a user's port, and finding out which part of it is wrong."""
