"""What each release promised: its interface stays, and what it stored still opens."""
