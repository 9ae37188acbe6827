"""Machine code straight from LLVM, in a fraction of a second and without a C compiler."""
