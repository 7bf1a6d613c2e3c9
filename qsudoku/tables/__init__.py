"""The one reader under factor files, square files and other tools' designs."""
