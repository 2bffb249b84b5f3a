"""The reader: tag lists, protocols, links and the meter."""
