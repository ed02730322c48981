"""The Processing algorithms, in a module for each tool."""
