"""Draw from the null models, and give each test its p-value."""
