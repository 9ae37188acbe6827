"""The seven figures, in one module for each subject."""
