"""The fault campaign: uploads go on while processes, broker, database and disk fail in turn."""
