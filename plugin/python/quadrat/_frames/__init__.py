"""GeoDataFrames as layers."""
