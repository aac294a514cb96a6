"""One module for each format, with a `FORMAT`. The registry finds them by itself."""
