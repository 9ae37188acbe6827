"""The one protocol that every method presents, and the methods themselves."""
