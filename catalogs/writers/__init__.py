"""A revision's events in each format that the portal writes."""
