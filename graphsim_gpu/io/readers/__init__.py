"""One module for each file format. `formats.READERS` says what such a module must define."""
