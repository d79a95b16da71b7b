"""One module for each command of the library and the terminal."""
