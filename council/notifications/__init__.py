"""Telling users what happened, by e-mail and by webhook."""
