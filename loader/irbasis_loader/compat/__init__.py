"""The interfaces of other libraries, served from our tables."""
