"""The product as separate processes, on both databases, with faults injected. All data are simulated."""
