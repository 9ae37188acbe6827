"""Turn source text into a loaded module: the compiler, its flags, the cache and its keys."""
