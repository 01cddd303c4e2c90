"""Long measurements. Each module is a topic with a `main()` that rewrites its tables in the docs."""
