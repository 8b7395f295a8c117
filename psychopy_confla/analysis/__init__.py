"""What is made of a log afterwards."""
