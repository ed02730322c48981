"""`make bench`: Quadrat beside its peers."""
