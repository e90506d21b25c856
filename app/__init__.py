"""HTTP: routes and schemas, by resource."""
