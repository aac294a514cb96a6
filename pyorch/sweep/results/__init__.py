"""Reading a sweep: its status, its table and its measurements."""
