"""What is judged: live Julia, its recording, a port behind a pipe, and an exported folder."""
