"""What becomes of the generated gas, in one place for all models."""
