"""The soak: many mixed calls under random faults. docs/faults.md describes it."""
