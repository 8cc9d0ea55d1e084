"""Reports: what each says, and the three formats that it can take."""
