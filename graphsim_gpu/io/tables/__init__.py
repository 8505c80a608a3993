"""Delimited text and data frames are both a `Table`, so that detection and readers serve both."""
