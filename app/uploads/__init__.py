"""A request's file and fields, whichever way they were sent."""
