"""Bundled cells in other populations. They share the generated code of their cell."""
