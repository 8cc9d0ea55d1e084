"""One reader for each format of rate forecast; `files` picks among them."""
