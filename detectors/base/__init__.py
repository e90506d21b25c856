"""The base classes of detectors, and the rules that every detector keeps."""
