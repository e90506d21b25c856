"""The steps of a selection: prepare, calibrate, fit each unit, conclude.

Each is a plain function from files in a workspace to files in that workspace. Running one again
skips what is done and gives the same result, so none of them cares who runs it or how often.
"""
