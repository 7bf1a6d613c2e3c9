"""The compiler's toolkit: decorators, the cache, explicit vectors and single instructions."""
