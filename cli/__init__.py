"""The ftdi-tlc command. Each command parses, calls the library, and prints. Nothing here is public."""
