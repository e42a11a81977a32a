"""Float64 references and fixtures that several test folders share."""
