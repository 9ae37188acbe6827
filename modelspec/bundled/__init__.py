"""The models that come with efuq: one file each, written as a user would write it."""
