"""The base classes of the algorithms, by kind of job."""
