"""The life of an analysis. The database is the queue; a message only wakes a worker."""
