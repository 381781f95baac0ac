"""What happened, as tables and as money."""
