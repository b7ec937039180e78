"""The HTTP API under /api/v1/. It uses the queries and the permissions of the pages."""
