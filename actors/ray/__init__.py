"""Ray: the connection, the pool of actors, the memo shards and the dashboard."""
