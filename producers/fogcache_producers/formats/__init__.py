"""The readers, one module a format. A reader is two functions: `matches(source)` and `read(source)`."""
