"""One page and one table for a whole study."""
