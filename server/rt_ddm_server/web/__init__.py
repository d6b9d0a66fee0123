"""The dashboard's server and the HTTP control routes."""
