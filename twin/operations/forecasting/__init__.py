"""What is known at an hour, and what is expected after it."""
