"""A series as files for other programs and for print."""
