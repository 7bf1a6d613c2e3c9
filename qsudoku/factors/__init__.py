"""The kinds of factor, and the arguments and files that describe them."""
