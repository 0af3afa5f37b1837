"""What is compared: the stages, their cases, and how cases are drawn."""
