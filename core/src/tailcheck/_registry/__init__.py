"""Plugin discovery, registry.yaml and its batteries."""
