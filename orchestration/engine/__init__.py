"""The store, incremental builds and the publish."""
