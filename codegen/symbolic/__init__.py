"""Lower expressions to primitives, differentiate them, share their parts and print them."""
